/* OLE2 compound files: a FAT file system inside a file. The names of its top streams tell the program. */
#include "carve/files/carver.h"

enum {
    AT_BYTE_ORDER = 28,
    AT_SHIFT = 30,
    AT_TABLE_COUNT = 44,
    AT_DIRECTORY = 48,
    AT_SMALL_LIMIT = 56,
    AT_SMALL_TABLE = 60,
    AT_MORE_TABLES = 68,
    AT_TABLES = 76,
    TABLES_IN_HEADER = 109,
    LINK_SIZE = 4,
    MOST_SECTORS = 1 << 23,

    ENTRY_SIZE = 128,
    ENTRY_KIND = 66,
    ENTRY_LEFT = 68,
    ENTRY_RIGHT = 72,
    ENTRY_CHILD = 76,
    ENTRY_MODIFIED = 108,
    ENTRY_FIRST = 116,
    ENTRY_LENGTH = 120,
    NAME_UNITS = 32,
    FOLDER = 1,
    STREAM = 2,
    ROOT = 5,
};

/* Higher numbers stand for no sector: the end of a chain, a free sector, and the like. */
#define LAST_SECTOR UINT32_C(0xFFFFFFFA)

struct visit {
    uint32_t entry;
    bool is_top;
};

struct compound {
    struct pool *pool;
    struct view *view;
    struct measure *result;
    uint64_t sector_size;
    VEC(uint32_t) tables; /* the sectors that hold the links */
    VEC(uint32_t) links;
    bool *taken;
    VEC(uint32_t) directory; /* its sectors */
    uint64_t needed;         /* the end of the last byte in use */
    uint64_t sure;
    uint64_t fault;
};

static const struct file_type ole_type = {"ole", "application/x-ole-storage", true};
static const struct {
    const char *stream;
    struct file_type type;
} programs[] = {
    {"WordDocument", {"doc", "application/msword"}},
    {"Workbook", {"xls", "application/vnd.ms-excel"}},
    {"Book", {"xls", "application/vnd.ms-excel"}},
    {"PowerPoint Document", {"ppt", "application/vnd.ms-powerpoint"}},
    {"VisioDocument", {"vsd", "application/vnd.visio"}},
    {"Quill", {"pub", "application/vnd.ms-publisher"}},
    {"__properties_version1.0", {"msg", "application/vnd.ms-outlook"}},
};

static const struct file_type *recognise(const uint8_t *head)
{
    uint16_t shift = load_le16(head + AT_SHIFT);
    return OPENS(head, "\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1") && OPENS(head + AT_BYTE_ORDER, "\xFE\xFF") &&
                   (shift == 9 || shift == 12)
               ? &ole_type
               : NULL;
}

static uint64_t place_of(const struct compound *file, uint64_t sector)
{
    return (sector + 1) * file->sector_size;
}

static uint32_t link_at(struct compound *file, uint64_t position)
{
    return fits(position, LINK_SIZE, file->view->size) ? (uint32_t)view_le(file->view, position, LINK_SIZE)
                                                       : UINT32_MAX;
}

static void note_use(struct compound *file, uint32_t sector, uint64_t size)
{
    file->needed = MAX(file->needed, place_of(file, sector) + MIN(size, file->sector_size));
}

static void note_fault(struct compound *file, uint64_t position)
{
    file->fault = MIN(file->fault, position);
}

/* The header lists the table's first sectors. Each further list ends in the number of the next. */
static void load_table(struct compound *file)
{
    uint64_t per_sector = file->sector_size / LINK_SIZE;
    struct range list = {AT_TABLES, AT_TABLES + TABLES_IN_HEADER * LINK_SIZE};
    uint32_t next_list = link_at(file, AT_MORE_TABLES);
    /* Every sector of the table lies in the file, which bounds what a wild count can ask for. */
    uint64_t count = MIN(link_at(file, AT_TABLE_COUNT), divide_up(file->view->size, file->sector_size));
    for (; count && file->links.count < MOST_SECTORS; count--, list.start += LINK_SIZE) {
        if (list.start == list.end && next_list <= LAST_SECTOR) {
            note_use(file, next_list, file->sector_size);
            list.start = place_of(file, next_list);
            list.end = list.start + file->sector_size - LINK_SIZE;
            next_list = link_at(file, list.end);
        }
        uint32_t sector = list.start < list.end ? link_at(file, list.start) : UINT32_MAX;
        if (sector > LAST_SECTOR)
            break;
        note_use(file, sector, file->sector_size);
        PUSH(file->pool, &file->tables, sector);
        for (uint64_t i = 0; i < per_sector; i++)
            PUSH(file->pool, &file->links, link_at(file, place_of(file, sector) + i * LINK_SIZE));
    }
    file->taken = NEW_ARRAY(file->pool, bool, file->links.count + 1);
}

/* Takes the sector for a chain, unless it is none or has been taken. */
static bool take(struct compound *file, uint32_t sector)
{
    if (sector >= file->links.count || file->taken[sector])
        return false;
    /* A sector of the table stands in its place if a link in it leads on as most do. */
    if (file->links.at[sector] == sector + 1)
        file->sure =
            MAX(file->sure,
                place_of(file, file->tables.at[sector / (file->sector_size / LINK_SIZE)] + UINT64_C(1)));
    return file->taken[sector] = true;
}

static void follow_stream(struct compound *file, uint32_t first, uint64_t size)
{
    /* An attachment starts on a sector, and must not be taken for a file that has overwritten this one. */
    const uint8_t *head = view_at(file->view, place_of(file, first), SECTOR);
    const struct file_type *type = NULL;
    bool is_attachment = head && carver_recognise(head, &type);
    uint64_t good = 0;
    for (uint32_t sector = first; size; sector = file->links.at[sector]) {
        if (!take(file, sector)) {
            note_fault(file, good);
            return;
        }
        note_use(file, sector, size);
        size -= MIN(size, file->sector_size);
        good = place_of(file, sector + 1);
        file->sure = MAX(file->sure, is_attachment ? good : 0);
    }
}

static void name_program(struct compound *file, const uint8_t *entry)
{
    char name[NAME_UNITS + 1] = {0};
    for (size_t i = 0; i < NAME_UNITS; i++)
        name[i] = (char)MIN(load_le16(entry + 2 * i), INT8_MAX);
    for (size_t i = 0; i < COUNT_OF(programs); i++)
        if (strcasecmp(name, programs[i].stream) == 0)
            file->result->type = &programs[i].type;
}

/* Streams under a limit lie together in that of the root. Only with large sectors has a length 64 bits. */
static void take_in_entry(struct compound *file, const uint8_t *entry)
{
    uint8_t kind = entry[ENTRY_KIND];
    uint64_t size =
        file->sector_size > SECTOR ? load_le64(entry + ENTRY_LENGTH) : load_le32(entry + ENTRY_LENGTH);
    uint32_t first = load_le32(entry + ENTRY_FIRST);
    if (kind == ROOT)
        file->result->captured = windows_date(load_le64(entry + ENTRY_MODIFIED));
    if (first <= LAST_SECTOR && (kind == ROOT || (kind == STREAM && size >= link_at(file, AT_SMALL_LIMIT))))
        follow_stream(file, first, size);
}

/* Returns whether there is a root. Entries that its tree does not reach may hold anything. */
static bool walk_tree(struct compound *file)
{
    uint64_t per_sector = file->sector_size / ENTRY_SIZE;
    uint64_t count = file->directory.count * per_sector;
    bool *seen = NEW_ARRAY(file->pool, bool, count + 1);
    VEC(struct visit) visits = {0};
    PUSH(file->pool, &visits, (struct visit){0});
    while (visits.count) {
        struct visit visit = visits.at[--visits.count];
        if (visit.entry >= count || seen[visit.entry])
            continue;
        seen[visit.entry] = true;
        uint64_t place = place_of(file, file->directory.at[visit.entry / per_sector]);
        uint8_t entry[ENTRY_SIZE];
        view_copy(file->view, place + visit.entry % per_sector * ENTRY_SIZE, entry, sizeof entry);
        uint8_t kind = entry[ENTRY_KIND];
        if (visit.entry ? kind != FOLDER && kind != STREAM : kind != ROOT) {
            if (!visit.entry)
                return false;
            note_fault(file, place);
            continue;
        }
        file->sure = MAX(file->sure, place + file->sector_size);
        take_in_entry(file, entry);
        if (visit.is_top)
            name_program(file, entry);
        if (kind != STREAM)
            PUSH(file->pool, &visits, (struct visit){load_le32(entry + ENTRY_CHILD), kind == ROOT});
        PUSH(file->pool, &visits, (struct visit){load_le32(entry + ENTRY_LEFT), visit.is_top});
        PUSH(file->pool, &visits, (struct visit){load_le32(entry + ENTRY_RIGHT), visit.is_top});
    }
    return count > 0;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    SCRATCH(pool);
    struct compound file = {&pool, view, result, UINT64_C(1) << view_le(view, AT_SHIFT, 2), .fault = NOWHERE};
    load_table(&file);
    result->undecided = file.links.count >= MOST_SECTORS;
    for (uint32_t sector = link_at(&file, AT_DIRECTORY); take(&file, sector);
         sector = file.links.at[sector]) {
        PUSH(&pool, &file.directory, sector);
        note_use(&file, sector, file.sector_size);
    }
    for (uint32_t sector = link_at(&file, AT_SMALL_TABLE); take(&file, sector);
         sector = file.links.at[sector])
        note_use(&file, sector, file.sector_size);
    bool has_root = walk_tree(&file);
    /* Some writers do not fill the last sector. */
    uint64_t end = MIN(round_up(file.needed, file.sector_size), view->size);
    if (has_root && file.fault == NOWHERE && file.needed <= view->size) {
        measure_whole(view, result, end, file.sure);
    } else if (view->size > SECTOR && (has_root || file.links.count)) {
        uint64_t sure = MAX(MIN(file.sure, file.fault), SECTOR);
        measure_broken(view, result, measure_until_foreign(view, sure, end), sure);
        result->good = file.fault;
    }
}

const struct carver ole_carver = {
    .family = "ole",
    FIRST_BYTES("\xD0"),
    /* Older programs, and many that export, write other formats as ".doc" and ".xls". */
    .extensions = "",
    .names_type = true,
    .is_host = true,
    .recognise = recognise,
    .measure = measure,
};
