// The case, and what every part of the page uses. The scripts of this folder are joined into one module.
// Text from a source enters the page through text nodes alone; the page's policy forbids innerHTML.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("case").textContent);

// A new element. Children are elements or texts; false, null and undefined are passed over.
function make(tag, properties, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children.filter((child) => child || child === 0));
    return element;
}

const button = (label, onclick, className = "") =>
    make("button", { type: "button", className, onclick }, label);
const badge = (word, look = word) => make("span", { className: `badge ${look}` }, word);
const hint = (text) => make("p", { className: "hint" }, text);

// Numbers that a double cannot hold arrive as strings.
const numberFormat = new Intl.NumberFormat("en-US");
const grouped = (number) => numberFormat.format(typeof number === "string" ? BigInt(number) : number);
const counted = (number, noun) => `${grouped(number)} ${noun}${number === 1 ? "" : "s"}`;

function sizeInWords(size) {
    if (size < 1024) return counted(size, "byte");
    let value = size / 1024;
    let unit = 0;
    for (; value >= 1023.95; unit++) value /= 1024;
    return `${value.toFixed(1)} ${"KMGTPE"[unit]}iB`;
}

const exactSize = (size) =>
    size < 1024 ? sizeInWords(size) : `${sizeInWords(size)} (${counted(size, "byte")})`;
const timeInWords = (time) => time?.replace("T", " ").replace("Z", "");
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const nameOf = (path) => path.slice(path.lastIndexOf("/") + 1);
const folderOf = (path) => path.slice(0, path.lastIndexOf("/") + 1);
const endOf = (range) => Number(range.offset) + Number(range.length);

// A Map from each key to the items that have it, in their order.
function groupBy(items, keyOf) {
    const groups = new Map();
    for (const item of items) {
        const key = keyOf(item);
        const group = groups.get(key);
        if (group) group.push(item);
        else groups.set(key, [item]);
    }
    return groups;
}

function once(compute) {
    let result;
    return () => (result ??= compute());
}

// A name that loses its middle where there is no room, since its number and its type are at its end.
function shortenedName(name) {
    const KEPT_AT_END = 8;
    const letters = name.match(/\P{M}\p{M}*|\p{M}+/gu) ?? [];
    const end = letters.splice(-KEPT_AT_END).join("");
    return make("span", { className: "name" }, make("span", {}, letters.join("")), make("span", {}, end));
}

const isExtracted = (file) => Boolean(file.sha256) && file.state !== "lost";
const addressOf = (file) => `./${file.output.split("/").map(encodeURIComponent).join("/")}`;
// Its grade; but the verdict grades what was on the card, and a mended copy was not.
const standingOf = (file) => (file["mended-from"] ? "mended" : file.grade);

const filesByPath = once(() => new Map(data.files.map((file) => [file.output, file])));
const findingsByPath = once(() => groupBy(data.findings, (finding) => finding.path));
const codeOf = (finding) => finding.code;
const findingsOf = (file) => findingsByPath().get(file.output) ?? [];

// A list of [term, description]; those without a description are left out.
function entries(pairs, className = "entries") {
    const given = pairs.filter(([, description]) => description || description === 0);
    const rows = given.map(([term, description]) =>
        make("div", {}, make("dt", {}, term), make("dd", {}, description)),
    );
    return make("dl", { className }, ...rows);
}

const factEntries = (facts) => Object.entries(facts ?? {});

// Fills a <details> when it first opens. Printing opens them all.
function fillOnOpen(details, content) {
    const fill = once(() => details.appendChild(content()));
    let wasOpen;
    details.addEventListener("toggle", fill);
    addEventListener("beforeprint", () => {
        wasOpen = details.open;
        details.open = true;
        fill();
    });
    addEventListener("afterprint", () => (details.open = wasOpen));
    if (details.open) fill();
    return details;
}
