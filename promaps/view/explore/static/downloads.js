// The menu of downloads. The browser saves them; the server writes none of the user's files.

/** @import {Session} from "./session.js" */

import { byId, html } from "./dom.js";
import { announce, announceUntilNext } from "./notice.js";
import { ask } from "./server.js";
import { messageOf } from "./words.js";

const SAVED_WITHIN_MS = 60_000; // after which the browser may let go of the bytes

/** @param {Session} session */
export function connectDownloads(session) {
  const menu = byId("download");
  const opener = byId("download-open");
  const setOpen = (/** @type {boolean} */ isOpen) => {
    if (!isOpen && byId("downloads").contains(document.activeElement)) opener.focus();
    byId("downloads").hidden = !isOpen;
    opener.ariaExpanded = String(isOpen);
  };
  opener.addEventListener("click", () => setOpen(opener.ariaExpanded !== "true"));
  menu.addEventListener("keydown", (event) => event.key === "Escape" && setOpen(false));
  for (const type of ["pointerdown", "focusin"]) {
    document.addEventListener(type, (event) => event.composedPath().includes(menu) || setOpen(false));
  }
  for (const item of byId("downloads").querySelectorAll("button")) {
    item.addEventListener("click", () => {
      setOpen(false);
      download(session, item.dataset.file ?? "");
    });
  }
}

/**
 * @param {Session} session
 * @param {string} file
 */
async function download(session, file) {
  const name = `${session.case.name}-${file}`;
  announceUntilNext(`Making ${name}…`);
  try {
    await session.edited();
    const response = await ask(`download/${file}`, session.situation);
    const address = URL.createObjectURL(await response.blob());
    html("a", { href: address, download: name }).click();
    window.setTimeout(() => URL.revokeObjectURL(address), SAVED_WITHIN_MS);
    announce(`Downloaded ${name}.`);
  } catch (error) {
    announce(messageOf(error));
  }
}
