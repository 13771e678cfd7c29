"""Keeping the decisions and notes that arise while one file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.decisions.choices import Choice, Decision, State, Topic, answered, described
from core.sheets.decisions.options import Options


class DecisionLog:
    """What has been decided and noted about a file. A plain table refuses whatever is not certain."""

    def __init__(self, options: Options, *, is_plain: bool) -> None:
        self.given = options
        self.options = options  # These take in what is proposed.
        self.is_plain = is_plain
        self.notes: list[str] = []
        self.decisions: dict[str, Decision] = {}

    def note(self, text: str) -> None:
        """Tell the user, once, of something that was assumed or passed over."""
        if text not in self.notes:
            self.notes.append(text)

    def decide(self, decision: Decision) -> None:
        """Record a decision. Of several with one key the first holds, unless only a later one is open."""
        if self.is_plain:
            if decision.state != State.CERTAIN:
                raise ValidationError("\n".join(described(decision)), code=decision.key)
            self.note(decision.text)
        held = self.decisions.setdefault(decision.key, decision)
        if decision.state == State.OPEN and held.state != State.OPEN:
            self.decisions[decision.key] = decision

    @property
    def open_keys(self) -> set[str]:
        """The keys of the questions that the user has yet to answer."""
        return {key for key, each in self.decisions.items() if each.state == State.OPEN}

    def adopt(self, options: Mapping[str, Any]) -> None:
        """Read on as if the user had also given these options."""
        if options:
            self.options = self.options.of(answered(asdict(self.options), options))

    @property
    def skips_faults(self) -> bool:
        """Whether the user wants invalid rows left out, and has not asked for proposals that fix them."""
        return self.options.skip_invalid and not self.options.accept

    def rule(
        self,
        name: str,
        topic: Topic,
        text: str,
        evidence: str = "",
        *,
        state: State = State.PROPOSED,
        samples: Sequence[str] = (),
        rows: int = 0,
        fixes_rows: bool = False,
        instead: str = "",
    ) -> bool:
        """Record a matter of yes or no, which --rule can answer, and return whether to read on with yes.

        A rule that `fixes_rows` is not proposed to a user who asked for invalid rows to be left out.
        With `instead`, which says what happens without the rule, the proposal is no.
        """
        answer = self.options.rules.get(name)
        if fixes_rows and not answer and self.skips_faults:
            return False
        choices = [Choice(_("Yes"), {"rules": {name: "yes"}}), Choice(_("No"), {"rules": {name: "no"}})]
        if answer:
            state = State.CERTAIN
        if answer == "no":
            text = _("Declined: %s") % text
            choices.reverse()
        elif instead and not answer:
            text, answer = instead, "no"
            choices = [Choice(_("Yes"), choices[1].options), Choice(_("No"), choices[0].options)]
        self.decisions.pop(f"rule:{name}", None)
        self.decide(Decision(f"rule:{name}", topic, state, text, choices, evidence, samples[:5], rows))
        if answer:
            return answer == "yes"
        if state == State.SUGGESTED:
            return self.options.accept
        return state != State.OPEN
