// The examiner's part: each finding, and each volume with its structures. Columns follow from the facts
// that a format records, so nothing here knows one format from another.

const FEW_ROWS = 20;

const volumeName = (volume) =>
    `vol${volume.number}: ${volume.format}${volume.label ? ` “${volume.label}”` : ""}`;

function findingsTable(findings) {
    const placeCell = ({ path, volume }) => {
        const file = filesByPath().get(path);
        return file ? detailsButton(file, path) : (path ?? (volume ? `vol${volume}` : "the source"));
    };
    const columns = [
        { title: "Touches", look: "path", value: (finding) => finding.path, cell: placeCell },
        { title: "What was found", look: "prose", value: (finding) => finding.detail },
        offsetColumn("At byte"),
    ];
    return new Table({ noun: "findings", rows: findings, columns, size: 10 }).element;
}

function startFindings() {
    const byCode = groupBy(data.findings, codeOf);
    for (const details of document.querySelectorAll("[data-code]"))
        fillOnOpen(details, () => findingsTable(byCode.get(details.dataset.code)));
}

// A fold with a table in it, which can be narrowed to the marked rows.
function markedFold({ title, noun, rows, columns, isMarked, markName, markLook, open }) {
    const marked = rows.filter(isMarked).length;
    const summary = make(
        "summary",
        {},
        make("span", { className: "what" }, title),
        marked > 0 && badge(`${grouped(marked)} ${markName}`, markLook),
        make("span", { className: "aside" }, `× ${grouped(rows.length)}`),
    );
    return fillOnOpen(make("details", { open: open || marked > 0 }, summary), () => {
        const table = new Table({ noun, rows, columns: columns(), isMarked, size: FEW_ROWS });
        const only = make("input", { type: "checkbox" });
        only.onchange = () => table.filter((row) => !only.checked || isMarked(row));
        const choice =
            marked > 0 && rows.length > FEW_ROWS && make("label", {}, only, ` Only those ${markName}`);
        return make("div", { className: markLook }, choice, table.element);
    });
}

function structureFold(kind, rows) {
    const isMarked = (part) => part.state !== "sound";
    const markLook = rows.some(isDamaged) ? "damage" : "note";
    const columns = () => [
        {
            title: "State",
            look: "tight",
            value: (part) => part.state,
            cell: (part) => badge(part.state, isMarked(part) ? markLook : "intact"),
        },
        offsetColumn("At byte"),
        numberColumn("Length", "length"),
        ...factColumns(rows),
    ];
    const open = rows.length > 1 && rows.length <= FEW_ROWS && rows.some((part) => part.facts);
    return markedFold({
        title: kind,
        noun: "structures",
        rows,
        columns,
        isMarked,
        markName: "not sound",
        markLook,
        open,
    });
}

function fileFactsFold(rows) {
    const codesOf = (file) => [...new Set(findingsOf(file).map(codeOf))].join(", ");
    const columns = () => [
        {
            title: "File",
            look: "path",
            value: (file) => file.output,
            cell: (file) => detailsButton(file, file.output.replace(/^vol\d+\//, "")),
        },
        ...factColumns(rows),
        { title: "Findings", look: "tight", value: (file) => codesOf(file) || undefined },
    ];
    const isMarked = (file) => findingsOf(file).length > 0;
    const hasDamage = (file) => findingsOf(file).some((finding) => finding.severity === "damage");
    const title = "files, as the format records them";
    return markedFold({
        title,
        noun: "files",
        rows,
        columns,
        isMarked,
        markName: "with findings",
        markLook: rows.some(hasDamage) ? "damage" : "note",
        open: true,
    });
}

const FINDS = {
    "vtoc-sectors": "VTOC sectors",
    replicas: "superblock replicas",
    "slot-mismatches": "slot files in the wrong slot",
};

function findsFold(title, rows) {
    const isMarked = (row) => row.state !== "sound";
    const plain = rows.map(({ volume, ...facts }) => ({ facts, state: facts.state }));
    return markedFold({
        title,
        noun: title,
        rows: plain,
        columns: () => factColumns(plain),
        isMarked,
        markName: rows[0].state ? "not sound" : "misplaced",
        markLook: rows.some((row) => isMarked(row) && row.state !== "occupied") ? "damage" : "note",
        open: true,
    });
}

function findsOf(volume) {
    return Object.entries(FINDS)
        .map(([key, title]) => [title, data[key].filter((row) => row.volume === volume.number)])
        .filter(([, rows]) => rows.length)
        .map(([title, rows]) => findsFold(title, rows));
}

function volumeCard(heading, facts, structures = [], files = [], finds = []) {
    const isFind = (part) => part.kind === "vtoc" || part.facts?.verdict;
    const others = structures.filter((part) => !isFind(part));
    const folds = [...groupBy(others, (part) => part.kind)].map(([kind, rows]) => structureFold(kind, rows));
    folds.unshift(...finds);
    if (files.length) folds.push(fileFactsFold(files));
    return make(
        "article",
        {},
        heading,
        entries(facts, "facts"),
        make("div", { className: "folds" }, ...folds),
    );
}

function startVolumes() {
    const structures = groupBy(data.structures, (part) => part.volume);
    const files = groupBy(
        data.files.filter((file) => file.facts),
        (file) => file.volume,
    );
    const cards = data.volumes.map((volume) => {
        const state = volume.damaged ? badge("damaged", "damage") : badge("sound", "intact");
        const facts = [
            ["offset", grouped(volume.offset)],
            ["length", sizeInWords(volume.length)],
        ];
        return volumeCard(
            make("h3", {}, volumeName(volume), " ", state),
            [...facts, ...factEntries(volume.facts)],
            structures.get(volume.number),
            files.get(volume.number),
            findsOf(volume),
        );
    });
    if (structures.has(undefined) || files.has(undefined) || data.source.facts)
        cards.push(
            volumeCard(
                make("h3", {}, "Outside the volumes"),
                factEntries(data.source.facts),
                structures.get(undefined),
                files.get(undefined),
            ),
        );
    byId("volumes").append(...(cards.length ? cards : [make("p", {}, "No volume was found.")]));
}
