// Asking the service, and building the page. Names only ever become text.

export const byId = (id) => document.getElementById(id);
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
export const api = (path, query = {}) => new URL(`api/${path}?${new URLSearchParams(query)}`, location.origin + location.pathname);
export const number = (value) => value?.toLocaleString() ?? "–";
export const percent = (share) => `${Math.floor(100 * share + 1e-9)}%`;
export const fromTemplate = (id) => byId(id).content.firstElementChild.cloneNode(true);
export const changed = () => dispatchEvent(new Event("changed"));

// Throws the service's own words if it refuses.
export async function ask(path, query, method = "GET", body = undefined) {
  const options = { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const reply = await fetch(api(path, query), options).catch(() => { throw new Error("The service does not answer."); });
  if (reply.status === 503 && reply.headers.has("Retry-After")) return sleep(500).then(() => ask(path, query, method, body));
  const answer = await reply.json();
  if (!reply.ok) throw new Error(answer.error);
  return answer;
}

// Gives false if there is no picture. The old one stays until the new one has come.
export async function loadPicture(image, url) {
  const reply = await fetch(url).catch(() => null);
  if (!reply?.ok) return false;
  const old = image.src;
  image.src = URL.createObjectURL(await reply.blob());
  URL.revokeObjectURL(old);
  return true;
}

export function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text; // or a screen reader would say it again
}

// Gives the rows below the header.
export function fillTable(table, header, rows) {
  table.replaceChildren();
  if (header) {
    const top = table.createTHead().insertRow();
    for (const text of header) element("th", top, { textContent: text, scope: "col" });
  }
  const body = table.createTBody();
  return rows.map(([first, ...others]) => {
    const row = body.insertRow();
    element(header ? "th" : "td", row, { textContent: first, scope: "row" });
    for (const text of others) row.insertCell().textContent = text;
    return row;
  });
}

// One view for each name, in a Map. Those that stay are kept, and so are the focus and any click under way.
export function keepViews(views, names, make) {
  for (const [name, view] of views) {
    if (!names.includes(name)) {
      view.section.remove();
      views.delete(name);
    }
  }
  for (const name of names) if (!views.has(name)) views.set(name, make(name));
}

// Opens a dialog. `save` gets its fields, and what it throws is shown in the form.
export function openForm(id, values, save) {
  const dialog = byId(id), form = dialog.querySelector("form"), problem = form.querySelector(".problem");
  form.reset();
  problem.textContent = "";
  for (const [name, value] of Object.entries(values)) form.elements[name].value = value ?? "";
  form.querySelector(".cancel").onclick = () => dialog.close();
  dialog.onclose = () => dialog.open || form.reset(); // it may hold a password
  form.onsubmit = async (event) => {
    event.preventDefault();
    try {
      await save(form.elements);
      dialog.close();
      changed();
    } catch (error) {
      problem.textContent = error.message;
    }
  };
  dialog.showModal();
}

export async function removeIfConfirmed(question, path, query) {
  if (confirm(question)) await ask(path, query, "DELETE").then(changed, (error) => alert(error.message));
}

export function duration(seconds) {
  if (seconds === null) return "–";
  const [large, small, ratio, step] = seconds < 600 ? ["min", "s", 60, 1] : seconds < 86_400 ? ["h", "min", 60, 60] : ["day", "h", 24, 3600];
  const steps = Math.round(seconds / step), whole = Math.floor(steps / ratio), rest = steps % ratio;
  return [whole && `${whole} ${large}${large === "day" && whole > 1 ? "s" : ""}`, (rest || !whole) && `${rest} ${small}`].filter(Boolean).join(" ");
}

// The service's own date, whatever the browser's time zone.
export function dateText(iso, parts) {
  return new Date(`${iso.slice(0, 10)}T12:00Z`).toLocaleDateString("en-GB", { timeZone: "UTC", ...parts });
}
