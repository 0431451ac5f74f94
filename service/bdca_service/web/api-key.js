// The API key: asked for when the service wants one, and kept for the life of the tab.

import { byId } from "./dom.js";

const STORED_AS = "bdca-api-key";
let question = null;

export const currentKey = () => sessionStorage.getItem(STORED_AS);

/** Resolves to whether a key was given. Requests that are refused together share one dialog. */
export function askForKey({ refused }) {
  question ??= new Promise((resolve) => {
    const dialog = byId("key-dialog");
    byId("key-refused").hidden = !refused;
    dialog.returnValue = "";
    dialog.onclose = () => {
      const given = dialog.returnValue === "use";
      if (given) sessionStorage.setItem(STORED_AS, byId("key").value.trim());
      byId("key").value = "";
      byId("change-key").hidden = !currentKey();
      question = null;
      resolve(given);
    };
    dialog.showModal();
  });
  return question;
}

byId("change-key").hidden = !currentKey();
byId("change-key").addEventListener("click", async () => {
  // What is on the page belongs to the old key.
  if (await askForKey({ refused: false })) location.reload();
});
