// The filter above a list of choices ignores what a search does: see core/searching.py.
"use strict";

addEventListener("DOMContentLoaded", () => {
  if (!window.SelectBox) return;
  const BARE = {
    o: "ø", l: "ł", d: "đð", h: "ħ", t: "ŧ", i: "ı", e: "ə", ae: "æ", oe: "œ", ss: "ß", "": "\u0640",
    "ا": "ٱٲٳ", "ی": "يىےێۍې", "و": "ۆۇۈۉۋ", "ر": "ڕ", "ل": "ڵ", "ک": "كڪ", "ە": "هةھہ",
  };
  const bare = new Map(Object.entries(BARE).flatMap(([plain, letters]) => [...letters].map((each) => [each, plain])));
  const key = (text) => text.toLowerCase().normalize("NFKD").replace(/\p{Mn}/gu, "").replace(/./gu, (each) => bare.get(each) ?? each);
  SelectBox.filter = (id, text) => {
    const words = key(text).split(/\s+/);
    for (const choice of SelectBox.cache[id]) choice.displayed = Number(words.every((word) => key(choice.text).includes(word)));
    SelectBox.redisplay(id);
  };
});
