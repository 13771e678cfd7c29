"""The forms of the control room. They read what was typed; the rules are in the services."""
