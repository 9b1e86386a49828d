// The front page's filter: a card stays if it has every word.
"use strict";

{
  const [form, words, verdict, count] = ["filter", "words", "verdict", "count"].map((id) =>
    document.getElementById(id),
  );
  const cards = [...document.querySelectorAll(".card")];
  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

  const apply = () => {
    const wanted = plain(words.value).split(/\s+/);
    for (const card of cards) {
      const text = plain(`${card.textContent} ${card.dataset.words}`);
      const hasVerdict = !verdict.value || card.dataset.verdict === verdict.value;
      card.hidden = !(hasVerdict && wanted.every((word) => text.includes(word)));
    }
    for (const group of document.querySelectorAll(".group")) {
      group.hidden = !group.querySelector(".card:not([hidden])");
    }
    const shown = cards.filter((card) => !card.hidden).length;
    const all = `${cards.length} product${cards.length === 1 ? "" : "s"}`;
    count.textContent = shown === cards.length ? all : `${shown} of ${all}`;
  };

  form.hidden = false;
  form.addEventListener("input", apply);
  form.addEventListener("submit", (event) => event.preventDefault());
  addEventListener("pageshow", apply); // going back restores the fields
}
