/* SQLite databases: pages of one size, each of which must look like what the others take it for. */
#include "carve/files/carver.h"

/* Pages past this many are taken on the header's word. */
#define MOST_CHECKED_PAGES (16 * MIB)

enum {
    PAGE_SIZE_FIELD = 16,
    CHANGE_COUNTER = 24,
    PAGE_COUNT = 28,
    FIRST_FREE_TRUNK = 32,
    LARGEST_ROOT = 52, /* not 0 in a database with pointer maps */
    COUNT_VALID_FOR = 92,
    HEADER_SIZE = 100,
    INDEX_BRANCH = 2,
    TABLE_BRANCH = 5,
    INDEX_LEAF = 10,
    TABLE_LEAF = 13,
    LAST_POINTER_KIND = 5,
};

enum page_flag {
    PAGE_FREE = 1,  /* it may hold anything */
    PAGE_CHILD = 2, /* a branch points at it */
    PAGE_TREE = 4,
};

struct sqlite_file {
    struct view *view;
    uint64_t page_size;
    uint64_t page_count;
    uint64_t checked; /* the number of pages that `flags` covers; they count from 1 */
    uint8_t *flags;
    bool has_pointer_maps;
};

static const struct file_type sqlite_type = {"sqlite", "application/vnd.sqlite3"};

static uint64_t page_size_of(uint64_t field)
{
    return field == 1 ? 64 * KIB : field;
}

static const struct file_type *recognise(const uint8_t *head)
{
    uint64_t size = page_size_of(load_be16(head + PAGE_SIZE_FIELD));
    return OPENS(head, "SQLite format 3\0") && size >= SECTOR && is_power_of_two(size) ? &sqlite_type : NULL;
}

static const uint8_t *read_page(const struct sqlite_file *database, uint64_t number)
{
    return view_at(database->view, (number - 1) * database->page_size, database->page_size);
}

static void flag(struct sqlite_file *database, uint64_t number, enum page_flag value)
{
    if (number <= database->checked)
        database->flags[number] |= (uint8_t)value;
}

static void flag_free_pages(struct sqlite_file *database)
{
    uint64_t trunk = view_be(database->view, FIRST_FREE_TRUNK, 4);
    while (trunk && trunk <= database->checked && !(database->flags[trunk] & PAGE_FREE)) {
        const uint8_t *page = read_page(database, trunk);
        if (!page || load_be32(page + 4) > database->page_size / 4 - 2)
            return;
        flag(database, trunk, PAGE_FREE);
        for (size_t i = 0; i < load_be32(page + 4); i++)
            flag(database, load_be32(page + 8 + 4 * i), PAGE_FREE);
        trunk = load_be32(page);
    }
}

/* Every cell must lie in the page, after the array that points at the cells. */
static bool check_tree_page(struct sqlite_file *database, const uint8_t *page, size_t header)
{
    bool branch = page[header] == INDEX_BRANCH || page[header] == TABLE_BRANCH;
    if (!branch && page[header] != INDEX_LEAF && page[header] != TABLE_LEAF)
        return false;
    size_t pointers = header + (branch ? 12 : 8);
    size_t pointers_end = pointers + 2 * (size_t)load_be16(page + header + 3);
    if (pointers_end > database->page_size)
        return false;
    for (size_t at = pointers; at < pointers_end; at += 2)
        if (load_be16(page + at) < pointers_end || !fits(load_be16(page + at), 4, database->page_size))
            return false;
    for (size_t at = pointers; branch && at < pointers_end; at += 2)
        flag(database, load_be32(page + load_be16(page + at)), PAGE_CHILD);
    if (branch)
        flag(database, load_be32(page + header + 8), PAGE_CHILD);
    return true;
}

static bool check_page(struct sqlite_file *database, uint64_t number)
{
    if (database->flags[number] & PAGE_FREE)
        return true;
    const uint8_t *page = read_page(database, number);
    if (!page)
        return false;
    if (check_tree_page(database, page, number == 1 ? HEADER_SIZE : 0)) {
        flag(database, number, PAGE_TREE);
        return true;
    }
    /* What is left is a pointer map, or an overflow page, which opens with the number of the next. */
    return (database->has_pointer_maps && page[0] <= LAST_POINTER_KIND &&
            load_be32(page + 1) <= database->page_count) ||
           (number > 1 && load_be32(page) <= database->page_count);
}

static uint64_t count_good_pages(struct sqlite_file *database, bool counted)
{
    uint64_t good = 0;
    flag_free_pages(database);
    while (good < database->checked && check_page(database, good + 1)) {
        const uint8_t *page = counted ? NULL : read_page(database, good + 1);
        if (page && !database->flags[good + 1] && is_zero(page, database->page_size))
            break;
        good++;
    }
    for (uint64_t number = 1; number <= good; number++)
        if (database->flags[number] == PAGE_CHILD)
            return number - 1;
    return good;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    SCRATCH(pool);
    struct sqlite_file database = {.view = view,
                                   .page_size = page_size_of(view_be(view, PAGE_SIZE_FIELD, 2))};
    if (database.page_size < SECTOR)
        return;
    uint64_t present = view->size / database.page_size;
    /* Versions before 3.7 keep no count. Then the file ends where its pages do. */
    bool counted =
        view_be(view, PAGE_COUNT, 4) && view_be(view, CHANGE_COUNTER, 4) == view_be(view, COUNT_VALID_FOR, 4);
    database.page_count = counted ? view_be(view, PAGE_COUNT, 4) : MIN(present, MOST_CHECKED_PAGES);
    database.checked = MIN(database.page_count, MIN(present + 1, MOST_CHECKED_PAGES));
    database.flags = pool_alloc(&pool, database.checked + 1, 1);
    database.has_pointer_maps = view_be(view, LARGEST_ROOT, 4);
    uint64_t good = count_good_pages(&database, counted);
    uint64_t length = good * database.page_size;
    /* The rest of the last page goes unchecked. */
    uint64_t sure = length - MIN(length, database.page_size - 1);
    if (counted && good == database.checked)
        measure_whole(view, result, database.page_count * database.page_size, sure);
    else if (!counted && good && (good == database.checked || !database.flags[good + 1]))
        measure_whole(view, result, length, sure);
    else if (good > 1)
        measure_broken(view, result, length, sure);
}

const struct carver sqlite_carver = {
    .family = "sqlite",
    FIRST_BYTES("S"),
    .extensions = "sqlite sqlite3 ",
    .recognise = recognise,
    .measure = measure,
};
