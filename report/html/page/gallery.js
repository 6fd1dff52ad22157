// The photos and films, day by day. A page holds a few days, and of a long day only its start.

const STANDINGS = ["good", "unchecked", "damaged", "mended", "gone"];
const DAY_SECONDS = 86400;
const TILES_A_PAGE = 96;
const FEWEST_DAYS = 8;
const FEWEST_TILES = 12; // of a folded day; its multiples fill the rows at every width
const UNDATED = "undated";
const ORIGIN_MARKS = { deleted: "deleted", orphan: "lost folder", carved: "name lost" };

const gallery = { all: [], shown: [], choice: "", fold: 0, pager: null };

const dateFormat = (parts) => once(() => new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...parts }));
const dayFormat = dateFormat({ weekday: "short", day: "numeric", month: "short", year: "numeric" });
const monthFormat = dateFormat({ month: "long", year: "numeric" });
const dateInWords = (format, day) =>
    day === UNDATED ? "No date" : format().format(day * DAY_SECONDS * 1000);

function dayOf(file) {
    const { taken } = pictures.get(file.id);
    return taken ? Math.floor(taken / DAY_SECONDS) : UNDATED;
}

// A mended copy goes by the name of its original, beside which it stands.
function tile(file) {
    const standing = standingOf(file);
    const mark = standing !== "mended" && ORIGIN_MARKS[file.origin];
    const element = button(picture(file), () => showDetails(file, gallery.shown), `tile ${standing}`);
    element.title = file.output;
    element.append(
        shortenedName(nameOf(file["mended-from"] ?? file.output)),
        make("span", { className: "caption" }, badge(standing), mark && make("small", {}, mark)),
    );
    return make("li", {}, element);
}

// "12 photos, 1 film"; and where the day is folded, a badge for each kind of trouble that it may hide.
function dayHeading(day, files) {
    const originals = files.filter((file) => !file["mended-from"]);
    const byNoun = groupBy(originals, (file) => (isStill(file) ? "photo" : "film"));
    const genres = [...byNoun].map(([noun, list]) => counted(list.length, noun));
    const byStanding = groupBy(files.length > gallery.fold ? files : [], standingOf);
    const troubles = STANDINGS.filter((standing) => standing !== "good" && byStanding.has(standing));
    const troubleBadge = (standing) =>
        badge(`${grouped(byStanding.get(standing).length)} ${standing}`, standing);
    return make(
        "div",
        {},
        make("h3", {}, dateInWords(dayFormat, day)),
        originals.length > 1 && make("small", {}, genres.join(", ")),
        ...troubles.map(troubleBadge),
    );
}

function dayBlock([day, files]) {
    const list = make("ul", {});
    // The last place is the button's, if there are more.
    const showUpTo = (places) => {
        const count = files.length > places ? places - 1 : files.length;
        list.append(...files.slice(list.children.length, count).map(tile));
        if (count === files.length) return;
        const unfold = () => {
            list.lastChild.remove();
            showUpTo(places + TILES_A_PAGE);
            list.children[count].firstChild.focus({ preventScroll: true });
        };
        list.append(make("li", {}, button(`Show ${grouped(files.length - count)} more`, unfold, "more")));
    };
    showUpTo(gallery.fold);
    const block = make("div", { className: "day" }, dayHeading(day, files), list);
    block.style.setProperty("--tiles", files.length);
    return block;
}

// The days share a page's tiles: few days are folded late, and short days are many to a page.
function showDays(days) {
    gallery.shown = days.flatMap(([, files]) => files);
    const share = Math.max(Math.floor(TILES_A_PAGE / FEWEST_TILES / days.length), 1) * FEWEST_TILES;
    gallery.fold = gallery.shown.length > TILES_A_PAGE ? share : TILES_A_PAGE;
    const tiles = days.reduce((sum, [, files]) => sum + Math.min(files.length, gallery.fold), 0);
    gallery.pager.size = Math.max(Math.floor((TILES_A_PAGE * days.length) / (tiles || 1)), FEWEST_DAYS);
    gallery.pager.show(days);
    byId("gallery-empty").textContent = days.length ? "" : "No photo or film matches.";
}

// What is gone has no picture, and is shown only when it is asked for.
function isChosen(file, choice) {
    if (choice === "films") return !isStill(file) && file.grade !== "gone";
    return choice ? standingOf(file) === choice : file.grade !== "gone";
}

function filterGallery() {
    const tests = searchTests(byId("gallery-search"));
    const month = byId("gallery-month").value;
    const matches = (file) => isChosen(file, gallery.choice) && tests.every((test) => test(file));
    const days = [...groupBy(gallery.all.filter(matches), dayOf)];
    showDays(days.filter(([day]) => !month || dateInWords(monthFormat, day) === month));
    for (const control of byId("gallery-choices").children)
        control.ariaPressed = control.value === gallery.choice;
}

function choosePictures(choice) {
    gallery.choice = choice;
    filterGallery();
}

// A count of the verdict leads to its pictures; or to the table, if some of its files are none.
function showStanding(standing) {
    const files = data.files.filter((file) => standingOf(file) === standing);
    const hidesTrouble = standing !== "good" && !files.every((file) => pictures.has(file.id));
    showFiles({ grade: standing });
    if (hidesTrouble || !files.some((file) => pictures.has(file.id))) return;
    byId("gallery-search").value = byId("gallery-month").value = "";
    choosePictures(standing);
    byId("pictures").scrollIntoView();
}

function drawChoices() {
    const countOf = (choice) => gallery.all.reduce((sum, file) => sum + isChosen(file, choice), 0);
    const isMixed = gallery.all.some(isStill);
    for (const choice of ["", ...STANDINGS, ...(isMixed ? ["films"] : [])]) {
        const count = countOf(choice);
        const label = choice === "films" ? `▶\uFE0E ${counted(count, "film")}` : `All ${grouped(count)}`;
        const face = STANDINGS.includes(choice) ? badge(`${grouped(count)} ${choice}`, choice) : label;
        const control = Object.assign(button(face, () => choosePictures(choice)), { value: choice });
        if (count) byId("gallery-choices").append(control);
    }
    gallery.choice = byId("gallery-choices").firstChild.value;
    // "All" and one grade are the same choice.
    byId("gallery-choices").hidden = byId("gallery-choices").children.length <= 2 && !countOf("gone");
}

function drawMonths() {
    const days = [...new Set(gallery.all.map(dayOf))];
    const months = [...new Set(days.map((day) => dateInWords(monthFormat, day)))];
    byId("gallery-month").add(new Option("All months", ""));
    for (const month of months) byId("gallery-month").add(new Option(month, month));
    byId("gallery-month").hidden = months.length < 2;
}

function startGallery() {
    for (const count of document.querySelectorAll("[data-grade]"))
        count.onclick = (event) => {
            event.preventDefault();
            showStanding(count.dataset.grade);
        };
    byId("pictures").hidden = document.querySelector("[href='#pictures']").hidden = !pictures.size;
    if (!pictures.size) return;

    const files = new Map(data.files.map((file) => [file.id, file]));
    gallery.all = data.pictures.map(({ id }) => files.get(id));
    const draw = (days) => byId("gallery").replaceChildren(...days.map(dayBlock));
    gallery.pager = new Pager("days", FEWEST_DAYS, draw);
    gallery.pager.onTurn = () => byId("pictures").scrollIntoView();
    byId("gallery-bar").append(gallery.pager.element);
    byId("gallery-search").oninput = byId("gallery-month").onchange = filterGallery;
    drawChoices();
    drawMonths();
    filterGallery();
}
