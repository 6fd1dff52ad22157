// The map: the source, or a part of it, as a grid of squares that each stand for the same number of bytes.

const SECTOR = 512;
const CELLS = 512;
const ZOOM = 8;

// Unread and damaged bytes claim a square however few they are. Otherwise the use with the most bytes
// does, and the earlier one in a tie.
const USES = ["unread", "damaged", "structure", "live", "orphan", "deleted", "carved"];
const ALARMS = 2;
const UNUSED = "unused";
const PIECES_LISTED = 24;

const sourceSize = Number(data.source.size);
const view = { start: 0, step: SECTOR, count: 0, selected: 0, file: null };

const rangeInWords = ({ start, end }) => `bytes ${grouped(start)} to ${grouped(end - 1)}`;

// Calls visit(start, end) for each place in the source where a flaw of the file lies.
function eachFlawedPlace(file, visit) {
    let first = 0;
    for (const flaw of file.missing ?? []) {
        const [from, to] = [Number(flaw.position), Number(flaw.position) + Number(flaw.length)];
        while (first < file.runs.length && file.runs[first].position + file.runs[first].length <= from)
            first++;
        for (let i = first; i < file.runs.length && file.runs[i].position < to; i++) {
            const { position, offset, length } = file.runs[i];
            visit(offset + Math.max(from - position, 0), offset + Math.min(to - position, length));
        }
    }
}

// A healthy volume can hold a structure that is not sound, such as a block left from an earlier state.
const isDamaged = (part) => part.state !== "sound" && (data.volumes[part.volume - 1] ?? data.summary).damaged;

// Everything that has a place, as { start, end, use } and the file, structure or finding that it is.
const extents = once(() => {
    const all = [];
    const add = (start, end, use, kind, item) => all.push({ start, end, use: USES.indexOf(use), kind, item });
    for (const range of data.source.unread) add(range.offset, endOf(range), "unread", "unread", range);
    for (const finding of data.findings)
        if (finding.severity === "damage" && finding.offset !== undefined)
            add(finding.offset, finding.offset + 1, "damaged", "finding", finding);
    for (const part of data.structures)
        if (!part.container)
            add(part.offset, endOf(part), isDamaged(part) ? "damaged" : "structure", "structure", part);
    for (const file of data.files) {
        if (file.object) continue;
        for (const run of file.runs) add(run.offset, endOf(run), file.origin, "file", file);
        // That a deleted file's space was used again is no damage to the source.
        if (file.origin !== "deleted")
            eachFlawedPlace(file, (start, end) => add(start, end, "damaged", "file", file));
    }
    return all;
});

function cellRange(index) {
    const start = view.start + index * view.step;
    return { start, end: Math.min(start + view.step, sourceSize) };
}

function usesOfCells() {
    const bytes = Array.from({ length: view.count }, () => USES.map(() => 0));
    for (const { start, end, use } of extents()) {
        const last = Math.min(Math.ceil((end - view.start) / view.step), view.count);
        for (let i = Math.max(Math.floor((start - view.start) / view.step), 0); i < last; i++) {
            const from = view.start + i * view.step;
            bytes[i][use] += Math.min(end, from + view.step) - Math.max(start, from);
        }
    }
    return bytes.map((ofUse) => {
        const first = ofUse.findIndex((size) => size > 0);
        if (first < 0) return UNUSED;
        return USES[first < ALARMS ? first : ofUse.indexOf(Math.max(...ofUse))];
    });
}

function someOf(items, inWords, most = 3) {
    const more = items.length > most ? ` and ${grouped(items.length - most)} more` : "";
    return items.slice(0, most).map(inWords).join(", ") + more;
}

function describeCell(index) {
    const place = cellRange(index);
    const touches = (range) => range.offset < place.end && endOf(range) > place.start;
    const isHere = ({ start, end }) => start < place.end && end > place.start;
    const here = groupBy(extents().filter(isHere), (extent) => extent.kind);
    const distinct = (kind, keyOf = (item) => item) => [
        ...new Set(here.get(kind)?.map(({ item }) => keyOf(item))),
    ];
    const unread = distinct("unread").reduce(
        (sum, range) => sum + Math.min(endOf(range), place.end) - Math.max(range.offset, place.start),
        0,
    );
    const volumes = someOf(data.volumes.filter(touches), (volume) => `vol${volume.number}`);
    const structureInWords = (part) => (part.state === "sound" ? part.kind : `${part.kind} (${part.state})`);
    const fileInWords = (file) => (file.grade === "good" ? file.output : `${file.output} (${file.grade})`);
    const heading = make("b", {}, capitalised(rangeInWords(place)));
    const contents = entries([
        ["Unread", unread > 0 && sizeInWords(unread)],
        ["Findings", someOf(distinct("finding", codeOf), String)],
        ["Structures", someOf(distinct("structure", structureInWords), String)],
        ["Files", someOf(distinct("file"), fileInWords)],
    ]);
    byId("map-place").replaceChildren(
        make("p", {}, heading, `, in ${volumes || "no volume"}`),
        here.size ? contents : hint("Nothing is known to lie here."),
    );
}

function selectCell(index) {
    const cells = byId("map-cells").children;
    cells[view.selected]?.classList.remove("selected");
    view.selected = Math.min(Math.max(index, 0), view.count - 1);
    cells[view.selected].classList.add("selected");
    describeCell(view.selected);
}

// The squares that hold pieces of the selected file stand out, each with the number of its first.
function markPieces() {
    const cells = byId("map-cells").children;
    for (const cell of cells) delete cell.dataset.piece;
    view.file?.runs.forEach((run, index) => {
        const last = Math.min(Math.ceil((endOf(run) - view.start) / view.step), view.count);
        for (let i = Math.max(Math.floor((run.offset - view.start) / view.step), 0); i < last; i++)
            cells[i].dataset.piece ??= index + 1;
    });
    byId("map-cells").classList.toggle("pieces", Boolean(view.file));
}

function listPieces(file) {
    const pieceButton = (run, index) =>
        button(`${index + 1}: ${sizeInWords(run.length)}`, () => showRange(run.offset, run.length));
    const more = file.runs.length - PIECES_LISTED;
    byId("map-pieces").replaceChildren(
        make("p", {}, detailsButton(file, file.output), ` lies in ${counted(file.runs.length, "piece")}:`),
        ...file.runs.slice(0, PIECES_LISTED).map(pieceButton),
        more > 0 ? hint(`and ${grouped(more)} more`) : "",
        button("Unselect", () => selectFile(null)),
    );
}

function selectFile(file) {
    view.file = file;
    byId("map-pieces").hidden = !view.file;
    if (view.file) listPieces(file);
    markPieces();
}

// Choosing a square that holds one file selects the file too, if that is in pieces.
function chooseCell(index) {
    selectCell(index);
    const place = cellRange(view.selected);
    const isHere = ({ kind, start, end }) => kind === "file" && start < place.end && end > place.start;
    const [file, other] = new Set(extents().filter(isHere).map(({ item }) => item));
    if (!other && file?.runs.length > 1) selectFile(file);
}

// Shows at least `length` bytes from `start` on, and selects the square that holds `focus`.
function showRange(start, length, focus = start) {
    view.step = Math.max(Math.ceil(Math.min(length, sourceSize) / CELLS / SECTOR), 1) * SECTOR;
    const lastStart = Math.max(Math.ceil(sourceSize / SECTOR) * SECTOR - CELLS * view.step, 0);
    view.start = Math.min(Math.max(Math.floor(start / SECTOR) * SECTOR, 0), lastStart);
    view.count = Math.min(Math.ceil((sourceSize - view.start) / view.step), CELLS);
    const uses = usesOfCells();
    const shown = { start: view.start, end: cellRange(view.count - 1).end };
    const whole = shown.end - shown.start === sourceSize;
    byId("map-cells").replaceChildren(...uses.map((use) => make("i", { className: use })));
    byId("map-scale").textContent =
        `One square is ${sizeInWords(view.step)}${whole ? "" : `; showing ${rangeInWords(shown)}`}`;
    byId("map-in").ariaDisabled = view.step === SECTOR;
    byId("map-out").ariaDisabled = byId("map-all").ariaDisabled = whole;
    markPieces();
    selectCell(Math.floor((focus - view.start) / view.step));
    return uses;
}

function zoom(factor) {
    const { start, end } = cellRange(view.selected);
    const length = Math.max(view.step * factor, SECTOR) * CELLS;
    showRange((start + end - length) / 2, length, start);
}

function showOnMap(offset, start = 0, end = sourceSize) {
    byId("details").close();
    showRange(start, end - start, offset);
    byId("map").scrollIntoView();
    byId("map-cells").focus({ preventScroll: true });
}

function showPieces(file) {
    const start = file.runs.reduce((least, run) => Math.min(least, run.offset), sourceSize);
    const end = file.runs.reduce((most, run) => Math.max(most, endOf(run)), 0);
    selectFile(file);
    showOnMap(file.runs[0].offset, start, end);
}

function offsetColumn(title) {
    const cell = ({ offset }) => {
        if (offset === undefined) return "";
        if (offset >= sourceSize) return grouped(offset);
        return Object.assign(
            button(grouped(offset), () => showOnMap(offset), "plain"),
            { title: "Show on the map" },
        );
    };
    return { ...numberColumn(title, "offset"), cell };
}

const listFilesOfCell = () => showFiles({ place: cellRange(view.selected) });

function onMapKey(event) {
    const columns = getComputedStyle(byId("map-cells")).gridTemplateColumns.split(" ").length;
    const moves = {
        ArrowLeft: -1,
        ArrowRight: 1,
        ArrowUp: -columns,
        ArrowDown: columns,
        Home: -CELLS,
        End: CELLS,
    };
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in moves) chooseCell(view.selected + moves[event.key]);
    else if (event.key === "+" || event.key === "=") zoom(1 / ZOOM);
    else if (event.key === "-") zoom(ZOOM);
    else if (event.key === "Escape") selectFile(null);
    else if (event.key === "Enter") listFilesOfCell();
    else return;
    event.preventDefault();
}

// A strip to scale, with a button for each volume and a gap for what lies between them.
function drawVolumeStrip() {
    const append = (element, length) => {
        element.style.flexGrow = (1000 * length) / sourceSize;
        if (length > 0) byId("map-volumes").append(element);
    };
    let done = 0;
    for (const volume of data.volumes) {
        const length = Math.min(endOf(volume), sourceSize) - volume.offset;
        const label = `${volumeName(volume)}, ${sizeInWords(volume.length)}`;
        append(make("span", {}), volume.offset - done);
        append(
            Object.assign(
                button(label, () => showRange(volume.offset, length)),
                { title: label },
            ),
            length,
        );
        done = volume.offset + length;
    }
    append(make("span", {}), sourceSize - done);
    byId("map-volumes").hidden = !data.volumes.length;
}

function startMap() {
    if (!sourceSize) return void (byId("map").hidden = true);
    const grid = byId("map-cells");
    const onCell = (act) => (event) => event.target !== grid && act([...grid.children].indexOf(event.target));
    grid.onpointerover = onCell(describeCell);
    grid.onpointerleave = () => describeCell(view.selected);
    grid.onclick = onCell(chooseCell);
    grid.ondblclick = () => zoom(1 / ZOOM);
    grid.onkeydown = onMapKey;
    byId("map-in").onclick = () => zoom(1 / ZOOM);
    byId("map-out").onclick = () => zoom(ZOOM);
    byId("map-all").onclick = () => showRange(0, sourceSize, cellRange(view.selected).start);
    byId("map-files").onclick = listFilesOfCell;

    const legend = [...USES.slice(ALARMS), ...USES.slice(0, ALARMS), UNUSED];
    byId("map-legend").append(...legend.map((use) => make("li", {}, make("i", { className: use }), use)));
    drawVolumeStrip();
    selectCell(showRange(0, sourceSize).findIndex((use) => USES.slice(0, ALARMS).includes(use)));
}
