// One file: its link, what is wrong with it, and the dialog that tells everything known of it.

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

let leafed = { files: [], index: 0 }; // what the dialog's arrows go through

function linkTo(file, label) {
    if (!isExtracted(file)) return make("span", {}, label);
    return make("a", { href: addressOf(file), target: "_blank", rel: "noopener" }, label);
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
        ["Taken", takenInWords(file)],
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

const mendedCopies = once(() => groupBy(data.files, (file) => file["mended-from"]));

// How the file is, in its owner's words, with the way to it and to its mended copy or its original.
function plainAccount(file) {
    const original = filesByPath().get(file["mended-from"]);
    const [copy] = mendedCopies().get(file.output) ?? [];
    const accounts = {
        good: "No fault was found in it.",
        unchecked: "It may be fine, but nothing vouches for it. Open it to see.",
        damaged: "A part of it is missing or wrong. The rest is kept.",
        gone: "Nothing is left of it but its name.",
        mended: isStill(file)
            ? "This is only the preview from inside a damaged photo, and may be much smaller."
            : "This copy was made from what is left of a damaged recording.",
    };
    return make(
        "p",
        { className: "account" },
        badge(standingOf(file)),
        make("span", {}, accounts[standingOf(file)]),
        isExtracted(file) && linkTo(file, "Open the file"),
        copy && detailsButton(copy, "See the mended copy"),
        original && detailsButton(original, "See the damaged file"),
    );
}

function leaf(step) {
    const file = leafed.files[leafed.index + step];
    if (file) showDetails(file, leafed.files);
}

// The arrows lead to its neighbours in `series`.
function showDetails(file, series = [file]) {
    leafed = { files: series, index: series.indexOf(file) };
    byId("details-previous").hidden = byId("details-next").hidden = series.length === 1;
    byId("details-previous").ariaDisabled = leafed.index === 0;
    byId("details-next").ariaDisabled = leafed.index === series.length - 1;
    const position = numberColumn("From byte of the file", "position");
    const length = numberColumn("Length", "length", (size) => (size ? grouped(size) : "unknown"));
    byId("details-title").textContent = nameOf(file.output);
    byId("details-body").replaceChildren(
        pictures.has(file.id) ? picture(file, true) : "",
        plainAccount(file),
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
    if (!byId("details").open) byId("details").showModal();
    else if (!byId("details").contains(document.activeElement)) byId("details-close").focus();
}

const detailsButton = (file, label) => button(label, () => showDetails(file), "plain");

function startDetails() {
    byId("details-close").onclick = () => byId("details").close();
    byId("details-previous").onclick = () => leaf(-1);
    byId("details-next").onclick = () => leaf(1);
    byId("details").onclose = () => byId("details").querySelector("video")?.pause();
    byId("details").onkeydown = (event) => {
        if (event.altKey || event.target.matches("video, input")) return;
        if (event.key === "ArrowLeft") leaf(-1);
        if (event.key === "ArrowRight") leaf(1);
    };
}
