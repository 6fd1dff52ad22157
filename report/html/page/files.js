// The table of all files, and its filters.

const GRADES = Object.keys(data.summary.grades);
const STATES = ["intact", "inferred", "partial", "lost"];
const CHOICES = ["grade", "state", "content", "origin"]; // each is a menu, and a key of a file
const NO_TYPE = "unknown";

let fileTable;
let placeFilter = null; // a { start, end } of the source, chosen on the map

function nameCell(file) {
    const doubt = file.grade !== "good" && doubtOf(file);
    return make(
        "div",
        {},
        make("span", { className: "folder" }, folderOf(file.output)),
        linkTo(file, nameOf(file.output)),
        doubt && make("small", {}, doubt),
    );
}

function lastCell(file) {
    return Object.assign(detailsButton(file, "Details"), { ariaLabel: `Details of ${nameOf(file.output)}` });
}

const FILE_COLUMNS = [
    {
        title: "Grade",
        look: "tight",
        value: (file) => -GRADES.indexOf(file.grade),
        cell: (file) => badge(file.grade),
    },
    { title: "Path", look: "path", value: (file) => file.output.toLowerCase(), cell: nameCell },
    {
        title: "State",
        look: "tight optional",
        value: (file) => -STATES.indexOf(file.state),
        cell: (file) => file.state,
    },
    { title: "Content", look: "tight optional", value: (file) => file.content },
    { title: "Origin", look: "tight optional", value: (file) => file.origin },
    numberColumn("Size", "size", sizeInWords),
    { title: "Modified (UTC)", look: "tight optional", value: (file) => timeInWords(file.modified) },
    { title: "Type", look: "type optional", value: (file) => file.type },
    { title: "More", look: "tight control", cell: lastCell },
];

// `choices` are [value, label, count].
function fillChoices(select, choices) {
    select.append(new Option("All", ""));
    for (const [value, label, count] of choices)
        select.append(new Option(`${label} (${grouped(count)})`, value));
    select.onchange = applyFilters;
}

function typeChoices() {
    const types = [...groupBy(data.files, (file) => file.type ?? NO_TYPE)];
    const choices = types
        .sort(([a], [b]) => compareValues(a, b))
        .map(([type, files]) => [`=${type}`, type, files.length]);
    const genres = [...groupBy(data.pictures, genreOf)].map(([genre, list]) => [genre, genre, list.length]);
    return [...genres, ...choices];
}

// Every word must occur in the path; a longer hexadecimal one may start the digest instead.
function wordTest(word) {
    const pattern = new RegExp(word.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"), "i");
    if (!/^[0-9a-f]{8,}$/i.test(word)) return (file) => pattern.test(file.output);
    return (file) => pattern.test(file.output) || file.sha256?.startsWith(word.toLowerCase());
}

const searchTests = (field) => field.value.split(/\s+/).filter(Boolean).map(wordTest);

function activeTests() {
    const type = byId("type").value;
    const valueOf = (key, file) => (key === "grade" ? standingOf(file) : file[key]);
    const choiceTest = (key, chosen) => chosen && ((file) => valueOf(key, file) === chosen);
    const typeTest = type.startsWith("=")
        ? (file) => (file.type ?? NO_TYPE) === type.slice(1)
        : (file) => pictures.has(file.id) && genreOf(pictures.get(file.id)) === type;
    const touchesPlace = (run) => run.offset < placeFilter.end && endOf(run) > placeFilter.start;
    return [
        ...CHOICES.map((key) => choiceTest(key, byId(key).value)),
        type && typeTest,
        placeFilter && ((file) => file.runs.some(touchesPlace)),
        ...searchTests(byId("search")),
    ].filter(Boolean);
}

function applyFilters() {
    const tests = activeTests();
    fileTable.filter((file) => tests.every((test) => test(file)));
}

// Replaces all filters, and brings the files into view.
function showFiles({ grade = "", place = null }) {
    for (const id of ["search", "type", ...CHOICES]) byId(id).value = "";
    byId("grade").value = grade;
    placeFilter = place;
    applyFilters();
    byId("files").scrollIntoView();
}

function describeMatches(files) {
    const size = sizeInWords(files.reduce((sum, file) => sum + Number(file.size), 0));
    const all = counted(data.files.length, "file");
    const place = placeFilter ? `, that touch ${rangeInWords(placeFilter)}` : "";
    const filtered = activeTests().length > 0;
    byId("matches").textContent = `${filtered ? `${grouped(files.length)} of ${all}` : all}, ${size}${place}`;
    byId("clear").ariaDisabled = !filtered;
}

function startFiles() {
    const choicesOf = (counts) => Object.entries(counts).map(([name, count]) => [name, name, count]);
    for (const key of CHOICES) fillChoices(byId(key), choicesOf(data.summary[`${key}s`]));
    const { mended } = data.summary;
    if (mended) byId("grade").append(new Option(`mended (${grouped(mended)})`, "mended"));
    fillChoices(byId("type"), typeChoices());
    byId("search").oninput = applyFilters;
    byId("clear").onclick = () => showFiles({});

    const onChange = (files) => {
        byId("file-table").hidden = !files.length;
        describeMatches(files);
    };
    fileTable = new Table({ noun: "files", columns: FILE_COLUMNS, rows: data.files, size: 25, onChange });
    byId("file-table").append(fileTable.element);
    if (data.files.length)
        byId("link-note").textContent = data.summary.extracted
            ? "Names link to the extracted files while this page is in the folder that holds them."
            : "No file has been extracted, so the names are not links.";
}
