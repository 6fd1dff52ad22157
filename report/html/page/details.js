// One file: its link, its picture, what is wrong with it, and the dialog that tells everything known of it.

const CAUSES = {
    unread: "could not be read",
    "cut-off": "cut off",
    unplaced: "not located",
    overwritten: "overwritten",
    withheld: "withheld by the limit on output",
    shared: "claimed by another file too",
    "bad-content": "not valid for its type",
};
const ORIGINS = {
    live: "live: the volume lists it",
    deleted: "deleted: its entry was still there",
    orphan: "orphan: no folder leads to it",
    carved: "carved: found by its content alone",
};
const CONTENTS = {
    whole: "whole: every check of its format held",
    broken: "broken: a check of its format failed",
    unchecked: "unchecked: nothing vouches for its bytes",
};
const SHOWN_BY_BROWSERS = /^image\/(jpeg|png|gif|webp|avif|(x-ms-)?bmp)$/;

const photoIds = new Set(data.photos);
const thumbnails = new Map(data.thumbnails.map((thumbnail) => [thumbnail.id, thumbnail]));

const isTrusted = (file) => file.state === "intact" || file.content === "whole";
const isExtracted = (file) => Boolean(file.sha256) && file.state !== "lost";
const addressOf = (file) => `./${file.output.split("/").map(encodeURIComponent).join("/")}`;

function linkTo(file, label) {
    if (!isExtracted(file)) return make("span", {}, label);
    return make("a", { href: addressOf(file), target: "_blank", rel: "noopener" }, label);
}

// Where a picture of the file can come from, best first. The camera's preview hides damage.
function pictureSources(file, large) {
    const thumbnail = thumbnails.get(file.id);
    const inside = thumbnail && { ...thumbnail, src: `data:${thumbnail.type};base64,${thumbnail.base64}` };
    const beside = isExtracted(file) && SHOWN_BY_BROWSERS.test(file.type) && { src: addressOf(file) };
    const preferFile = large || (thumbnail?.camera && !isTrusted(file));
    return (preferFile ? [beside, inside] : [inside, beside]).filter(Boolean);
}

function picture(file, large = false) {
    const frame = make("span", { className: "picture" });
    const show = ([source, ...others]) => {
        if (!source) return frame.replaceChildren(file.state === "lost" ? "Nothing left" : "No preview");
        const image = make("img", {
            alt: "",
            loading: "lazy",
            decoding: "async",
            onerror: () => show(others),
        });
        image.dataset.orientation = source.orientation ?? 0;
        image.src = source.src;
        frame.replaceChildren(image);
        if (source.camera && !isTrusted(file)) frame.append(make("small", {}, "Camera's preview only"));
    };
    show(pictureSources(file, large));
    return frame;
}

// "4.0 KiB could not be read", or from what the file was deduced.
function doubtOf(file) {
    if (!file.missing) return file.evidence && capitalised(file.evidence);
    const parts = [...groupBy(file.missing, (flaw) => flaw.cause)].map(([cause, flaws]) => {
        const size = flaws.reduce((sum, flaw) => sum + Number(flaw.length), 0);
        return `${size ? sizeInWords(size) : "an unknown amount"} ${CAUSES[cause]}`;
    });
    return parts.join(", ");
}

const piecesButton = (file) =>
    button(`${counted(file.runs.length, "piece")}; show on the map`, () => showPieces(file), "plain");

function fileEntries(file) {
    const inUtc = (time) => time && `${timeInWords(time)} UTC`;
    const ifGiven = (size) => size !== undefined && exactSize(size);
    return entries([
        ["Path", linkTo(file, file.output)],
        ["Name as found", file["found-as"]],
        ["Mended from", file["mended-from"]],
        ["Grade", badge(file.grade)],
        ["State", file.state],
        ["Content", CONTENTS[file.content]],
        ["What is wrong", file.missing && doubtOf(file)],
        ["Evidence", file.evidence],
        ["Origin", ORIGINS[file.origin]],
        ["Kind", file.object && "an object, joined from parts of other files"],
        ["In the rebuilt volume", file.relinked && "linked in again"],
        ["Size", exactSize(file.size)],
        ["Lies in", file.runs.length > 0 && piecesButton(file)],
        ["Written", ifGiven(file.written)],
        ["Zeros after", ifGiven(file["valid-size"])],
        ["Type", file.type],
        ["Modified", inUtc(file.modified)],
        ["Created", inUtc(file.created)],
        ["Accessed", file["accessed-day"] ?? inUtc(file.accessed)],
        ["SHA-256", file.sha256 ? make("code", {}, file.sha256) : "not extracted"],
        ["SHA-1", file.sha1 && make("code", {}, file.sha1)],
        ["MD5", file.md5 && make("code", {}, file.md5)],
        ...factEntries(file.facts),
    ]);
}

function titledTable(title, rows, columns) {
    if (!rows?.length) return [];
    return [make("h3", {}, title), new Table({ noun: title.toLowerCase(), rows, columns, size: 10 }).element];
}

function showDetails(file) {
    const position = numberColumn("From byte of the file", "position");
    const length = numberColumn("Length", "length", (size) => (size ? grouped(size) : "unknown"));
    byId("details-title").textContent = nameOf(file.output);
    byId("details-body").replaceChildren(
        photoIds.has(file.id) ? picture(file, true) : "",
        fileEntries(file),
        ...titledTable("Findings", findingsOf(file), [
            { title: "Code", look: "tight", value: codeOf },
            { title: "What was found", value: (finding) => finding.detail },
        ]),
        ...titledTable("Ranges missing or in doubt", file.missing, [
            position,
            length,
            { title: "Cause", value: (flaw) => CAUSES[flaw.cause] },
        ]),
        ...titledTable("Runs", file.runs, [position, length, offsetColumn("At byte of the source")]),
    );
    selectFile(file.runs.length > 1 ? file : null);
    byId("details").showModal();
}

const detailsButton = (file, label) => button(label, () => showDetails(file), "plain");

function startDetails() {
    byId("details-close").onclick = () => byId("details").close();
}
