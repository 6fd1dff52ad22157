/* Reads @slinfo.txt, and holds it against the slot files. */
#include "carve/volumes/fatsl/fatsl.h"
#include "lib/base/limits.h"
#include "lib/case/content.h"

enum {
    MOST_LISTED = 64, /* entry points among the volume's facts */
    SHOWN_OF_A_LINE = 60,
};

static bool fits_the_store(const struct store *store, const struct slinfo *info)
{
    EACH (line, &info->lines) {
        const struct slot *slot = store_slot(store, line->number);
        if (line->kind == SLINFO_UNREADABLE || (line->kind == SLINFO_ENTRY_POINT && !slot) ||
            (line->kind == SLINFO_INDEX && !(slot && fatsl_is_system(&slot->name, FATSL_INDEX))))
            return false;
    }
    return true;
}

/* When the root is destroyed, the text itself is still in its cluster. */
static struct file *find_lost_info(struct store *store)
{
    struct volume *volume = store->volume;
    const struct mark_list *marks = marks_of(&store->disk->marks, MARK_FATSL_INFO);
    size_t first = marks_find(marks, volume->offset);
    for (size_t i = first;
         i < MIN(marks->count, first + MOST_LISTED) && marks->at[i].offset < volume->offset + volume->length;
         i++) {
        const struct mark *mark = &marks->at[i];
        uint8_t sector[SECTOR];
        size_t size = MIN(mark->value, sizeof sector);
        source_read(store->disk->source, mark->offset, sector, sizeof sector);
        struct slinfo info = slinfo_parse(store->pool, sector, size);
        struct file *holder = NULL;
        EACH_OF (file, &volume->files)
            EACH (run, &file->runs)
                if (file->linked && mark->offset >= run->offset && mark->offset < run->offset + run->length)
                    holder = file;
        if (!fits_the_store(store, &info) ||
            (holder && (holder->record || file_offset(holder) != mark->offset)))
            continue;
        if (holder)
            holder->discarded = true;
        struct file *file = file_new(volume, volume_root(volume), KIND_FILE, SALVOR_LIVE, FATSL_INFO);
        file->size = size;
        runs_add(&volume->pool, &file->runs, 0, mark->offset, size);
        file_infer(file, "its entry is lost; this text was found by its content, and fits the slot files");
        return file;
    }
    return NULL;
}

static void report_mend(struct store *store, enum finding_code code, const char *detail)
{
    struct volume *volume = store->volume;
    volume_report(volume, code, store->info_file ? file_offset(store->info_file) : NOWHERE, store->info_file,
                  "%s", detail);
    store->facts.mend_info = true;
}

static void check_line(struct store *store, const struct slinfo_line *line, size_t number,
                       size_t *entry_points)
{
    struct volume *volume = store->volume;
    struct pool *pool = &volume->pool;
    const struct slot *slot = store_slot(store, line->number);
    if (line->kind == SLINFO_UNREADABLE) {
        volume_report(volume, FINDING_SLINFO_LINE_UNREADABLE, NOWHERE, store->info_file,
                      "Line %zu cannot be read: '%s'.", number,
                      text_escape(store->pool, line->text, MIN(line->size, (size_t)SHOWN_OF_A_LINE), ""));
    } else if (line->kind == SLINFO_LAYER) {
        fact_set_text(pool, &volume->facts, pool_format(pool, "layer-%" PRIu64, line->number), line->name);
        store->layers[line->number] = text_escape(pool, line->name, strlen(line->name), "");
    } else if (line->kind == SLINFO_ENTRY_POINT && !slot) {
        report_mend(store, FINDING_ENTRY_POINT_DANGLING,
                    pool_format(store->pool,
                                "Line %zu: the entry point '%s' names slot %" PRIu64 ", which is empty.",
                                number, line->name, line->number));
    } else if (line->kind == SLINFO_ENTRY_POINT && ++*entry_points <= MOST_LISTED) {
        fact_set_text(pool, &volume->facts, pool_format(pool, "entry-point-%zu", *entry_points),
                      pool_format(store->pool, "%s in slot %" PRIu64, line->name, line->number));
    }
}

/* An index that packs nothing may well go unmentioned. */
static bool packs_nothing(const struct store *store, const struct slot *index)
{
    uint8_t header[FATSL_HEADER_SIZE];
    runs_read(store->disk->source, &index->file->runs, 0, header, sizeof header);
    return memcmp(header, FATSL_INDEX_TAG, sizeof FATSL_INDEX_TAG) == 0 &&
           !load_le32(header + FATSL_HEADER_COUNT);
}

/* An index that has lost its entry is still an orphan that opens with its tag. */
static struct slot *adopt_lost_index(struct store *store, uint64_t stated)
{
    uint64_t number = stated >= FATSL_FIRST_SLOT && stated < FATSL_SLOTS ? stated : FATSL_FIRST_SLOT;
    while (store_slot(store, number))
        number++;
    EACH_OF (file, &store->volume->files) {
        char tag[sizeof FATSL_INDEX_TAG];
        char name[FATSL_NAME_SIZE];
        if (file->origin != SALVOR_ORPHAN || !file->linked || file->record || file->kind != KIND_FILE ||
            number == FATSL_SLOTS || !runs_read(store->disk->source, &file->runs, 0, tag, sizeof tag) ||
            memcmp(tag, FATSL_INDEX_TAG, sizeof tag) != 0)
            continue;
        struct slot *slot = &store->slots[number];
        *slot = (struct slot){file, {number, FATSL_INDEX, 0}, NOWHERE};
        file_set_name(file, fatsl_format_name(&slot->name, name), FATSL_NAME_SIZE - 1);
        file->parent = store->slvol;
        file->origin = SALVOR_LIVE;
        fatsl_report_packing(store, FINDING_END_INDEX_DAMAGED, file,
                             "Its entry is lost; it was found by its tag.");
        return slot;
    }
    return NULL;
}

static void find_index(struct store *store)
{
    uint64_t stated = NOWHERE;
    EACH (line, &store->info.lines) {
        if (line->kind != SLINFO_INDEX)
            continue;
        store->index_lines_differ |= stated != NOWHERE && stated != line->number;
        const struct slot *slot = store_slot(store, line->number);
        if (stated == NOWHERE || (slot && fatsl_is_system(&slot->name, FATSL_INDEX)))
            stated = line->number;
    }
    store->stated_index = stated;
    store->index = store_system(store, stated, FATSL_INDEX);
    if (!store->index && store_system(store, 0, FATSL_ENDS))
        store->index = adopt_lost_index(store, stated);
}

static bool is_readable(const struct file *info)
{
    return info && info->size <= LIMIT_SLINFO_SIZE;
}

void fatsl_check_index_lines(struct store *store)
{
    bool in_use = store->index && (store->stated_index != NOWHERE || store->facts.mend_packing ||
                                   !packs_nothing(store, store->index));
    uint64_t actual = store->facts.index_slot = in_use ? store->index->name.slot : NOWHERE;
    if (is_readable(store->info_file) && (store->stated_index != actual || store->index_lines_differ))
        report_mend(store, FINDING_SLINFO_INDEX_WRONG,
                    !in_use ? "The P line names a slot that holds no index, and no other slot does."
                            : pool_format(store->pool,
                                          "The index is in slot %" PRIu64
                                          ", which no P line names, or not that one alone.",
                                          actual));
}

static void check_layers(struct store *store)
{
    size_t members[FATSL_LAYERS] = {0};
    for (uint64_t number = 0; number < FATSL_SLOTS; number++)
        if (store_slot(store, number))
            members[store->slots[number].name.layer]++;
    for (unsigned layer = 1; layer < FATSL_LAYERS; layer++)
        if (members[layer] && !store->layers[layer])
            volume_report(store->volume, FINDING_LAYER_UNDECLARED, NOWHERE, store->info_file,
                          "Layer %u has %zu object%s, and no T line.", layer, members[layer],
                          plural(members[layer]));
}

void fatsl_check_info(struct store *store)
{
    struct volume *volume = store->volume;
    store->layers[0] = "storage";
    if (!store->info_file && volume->findings_of[FINDING_ROOT_LOST])
        store->info_file = find_lost_info(store);
    struct file *file = store->info_file;
    bool readable = is_readable(file);
    if (!file)
        report_mend(store, FINDING_SLINFO_MISSING, "The root has no " FATSL_INFO ".");
    else
        fatsl_store_role(file, FATSL_ROLE_INFO);
    if (file && !readable)
        volume_report(volume, FINDING_LIMIT_REACHED, file_offset(file), file,
                      FATSL_INFO " is larger than %" PRIu64 " MiB, and is not read.",
                      LIMIT_SLINFO_SIZE >> 20);
    if (readable)
        store->info = slinfo_parse(
            store->pool, runs_load(store->pool, store->disk->source, &file->runs, runs_end(&file->runs)),
            runs_end(&file->runs));

    if (store->info.encoding != TEXT_PLAIN)
        report_mend(store, FINDING_SLINFO_ENCODING,
                    store->info.encoding == TEXT_UTF8_MARKED ? "It starts with a byte-order mark."
                                                             : "It is in UTF-16 or UTF-32.");
    else if (store->info.other_style)
        volume_report(volume, FINDING_SLINFO_STYLE, NOWHERE, file,
                      "It has carriage returns, tabs or lower-case letters.");
    size_t entry_points = 0;
    for (size_t i = 0; i < store->info.lines.count; i++)
        check_line(store, &store->info.lines.at[i], i + 1, &entry_points);
    find_index(store);
    if (readable)
        check_layers(store);
}
