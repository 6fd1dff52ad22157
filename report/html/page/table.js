// Paged lists and sortable tables. Only one page is ever in the document, however long the list.

const MOST_PRINTED = 500;

// Calls draw() with the items of the current page. For printing, the page grows to `printed` items.
class Pager {
    constructor(noun, size, draw, printed = size) {
        Object.assign(this, { noun, size, draw, items: [], page: 0, onTurn: () => {} });
        this.status = make("span", { ariaLive: "polite" });
        this.field = make("input", { type: "number", min: 1, ariaLabel: `Page of ${noun}` });
        const turn = (page) => {
            this.turn(page);
            this.onTurn();
        };
        this.field.onchange = () => turn(Math.floor(this.field.value) - 1);
        this.previous = button("Previous", () => turn(this.page - 1));
        this.next = button("Next", () => turn(this.page + 1));
        this.element = make("div", { className: "pager" }, this.status, this.previous, this.field, this.next);
        if (printed === size) return;
        addEventListener("beforeprint", () => this.drawItems(0, printed));
        addEventListener("afterprint", () => this.turn(this.page));
    }

    show(items) {
        this.items = items;
        this.turn(0);
    }

    turn(page) {
        const pages = Math.max(1, Math.ceil(this.items.length / this.size));
        this.page = Math.min(Math.max(page, 0), pages - 1);
        Object.assign(this.field, { max: pages, value: this.page + 1 });
        // A button that was truly disabled would drop the keyboard's focus.
        this.previous.ariaDisabled = this.page === 0;
        this.next.ariaDisabled = this.page === pages - 1;
        this.drawItems(this.page * this.size, this.size);
    }

    drawItems(first, count) {
        const shown = this.items.slice(first, first + count);
        const range = `${grouped(first + 1)}–${grouped(first + shown.length)}`;
        this.status.textContent = `${range} of ${grouped(this.items.length)} ${this.noun}`;
        this.element.hidden = shown.length === this.items.length;
        this.draw(shown);
    }
}

// Numbers come before texts, and blanks last.
function compareValues(a, b) {
    if (typeof a !== typeof b) return typeof a < typeof b ? -1 : 1;
    return a < b ? -1 : Number(a > b);
}

// A column has a `title`, the `value` of a row to sort by, and perhaps a `cell` to show and a class `look`.
class Table {
    constructor({ noun, columns, rows, size = 20, isMarked = () => false, onChange = () => {} }) {
        Object.assign(this, { columns, rows, isMarked, onChange, selects: () => true });
        this.headers = columns.map((column) => this.makeHeader(column));
        this.body = make("tbody", {});
        this.pager = new Pager(noun, size, (shown) => this.draw(shown), MOST_PRINTED);
        const head = make("thead", {}, make("tr", {}, ...this.headers));
        const table = make("table", { ariaLabel: noun }, head, this.body);
        this.element = make("div", {}, make("div", { className: "table" }, table), this.pager.element);
        this.filter(this.selects);
    }

    makeHeader(column) {
        const header = make("th", { scope: "col", className: column.look ?? "" });
        header.append(column.value ? button(column.title, () => this.sort(column, header)) : column.title);
        return header;
    }

    sort(column, header) {
        const direction = header.ariaSort === "ascending" ? -1 : 1;
        for (const other of this.headers) other.ariaSort = null;
        header.ariaSort = direction > 0 ? "ascending" : "descending";
        const keyed = this.rows.map((row) => ({ row, key: column.value(row) }));
        this.rows = keyed.sort((a, b) => direction * compareValues(a.key, b.key)).map(({ row }) => row);
        this.filter(this.selects);
    }

    filter(selects) {
        this.selects = selects;
        this.pager.show(this.rows.filter(selects));
        this.onChange(this.pager.items);
    }

    draw(rows) {
        const cell = (row, column) =>
            make("td", { className: column.look ?? "" }, (column.cell ?? column.value)(row));
        const line = (row) =>
            make(
                "tr",
                { className: this.isMarked(row) ? "marked" : "" },
                ...this.columns.map((column) => cell(row, column)),
            );
        this.body.replaceChildren(...rows.map(line));
    }
}

function numberColumn(title, key, inWords = grouped) {
    const ifGiven = (convert) => (row) => (row[key] === undefined ? undefined : convert(row[key]));
    return { title, look: "number", value: ifGiven(Number), cell: ifGiven(inWords) };
}

// One column for each key that any of the rows has among its facts. Only columns of phrases wrap.
function factColumns(rows) {
    const MOST_COLUMNS = 32;
    const LOOKS = ["number", "tight", ""];
    const rankOf = (value) => (typeof value === "number" ? 0 : value.includes(" ") ? 2 : 1);
    const ranks = new Map();
    for (const row of rows)
        for (const key in row.facts) ranks.set(key, Math.max(ranks.get(key) ?? 0, rankOf(row.facts[key])));
    return [...ranks].slice(0, MOST_COLUMNS).map(([key, rank]) => ({
        title: key,
        look: LOOKS[rank],
        value: (row) => (row.facts && Object.hasOwn(row.facts, key) ? row.facts[key] : undefined),
    }));
}
