/* Reads a file's header, mends each field from the others, and claims the file's sectors. */
#include "carve/volumes/vstafs/vstafs.h"

#define LONGEST_LENGTH (UINT32_MAX - SECTOR + 1)
/* A file that is open grows by up to 64 KiB of zeros at a time. */
#define SMALLEST_OVERHANG (2 * SECTOR)

uint64_t vstafs_offset(const struct vstafs_survey *survey, uint64_t sector)
{
    return survey->volume->offset + sector * SECTOR;
}

static bool has_valid_count(const struct vstafs_header *header)
{
    return header->extent_count >= 1 && header->extent_count <= VSTAFS_EXTENTS;
}

static bool length_fits(const struct vstafs_header *header, size_t count)
{
    return header->length >= VSTAFS_HEADER_SIZE &&
           divide_up(header->length, SECTOR) == vstafs_allocation(header, count);
}

bool vstafs_has_header(const struct vstafs_survey *survey, uint32_t sector)
{
    uint8_t raw[VSTAFS_HEADER_SIZE];
    if (!sector || sector >= survey->sectors)
        return false;
    source_read(survey->disk->source, vstafs_offset(survey, sector), raw, sizeof raw);
    struct vstafs_header header = vstafs_decode_header(raw);
    int signs = (header.type == VSTAFS_FILE || header.type == VSTAFS_FOLDER) + (header.links == 1) +
                has_valid_count(&header) +
                (has_valid_count(&header) && length_fits(&header, header.extent_count));
    return signs >= (header.extents[0].start == sector ? 1 : 4);
}

static bool is_inside(const struct vstafs_survey *survey, const struct vstafs_run *extent)
{
    return extent->start && extent->count && fits(extent->start, extent->count, survey->sectors);
}

/* Whether an extent could be a live file's: in the volume, and neither free nor known to be another's. */
static bool is_unclaimed(const struct vstafs_survey *survey, const struct vstafs_run *extent)
{
    uint64_t end = (uint64_t)extent->start + extent->count;
    return is_inside(survey, extent) && ownership_is_free(&survey->owners, extent->start, end) &&
           !(survey->free_trusted && ranges_overlap(&survey->free.runs, extent->start, end));
}

static size_t count_unclaimed(const struct vstafs_survey *survey, const struct vstafs_header *header,
                              size_t most)
{
    size_t count = 1;
    while (count < most && is_unclaimed(survey, &header->extents[count]))
        count++;
    return count;
}

/* The sectors from `start` up to the next thing that is known to begin: a header, free space, or a claim. */
static uint64_t room_at(const struct vstafs_survey *survey, uint64_t start)
{
    uint64_t end = ownership_stretch(&survey->owners, start, survey->sectors);
    const struct mark_list *marks = marks_of(&survey->disk->marks, MARK_VSTAFS_HEADER);
    for (size_t i = marks_find(marks, vstafs_offset(survey, start + 1));
         i < marks->count && marks->at[i].offset < vstafs_offset(survey, end); i++)
        if (marks->at[i].value == survey->volume->offset)
            end = MAX(start + 1, (marks->at[i].offset - survey->volume->offset) / SECTOR);
    struct range free;
    if (survey->free_trusted && ranges_next(&survey->free.runs, start + 1, end, &free))
        end = free.start;
    return end - start;
}

static struct runs runs_of(const struct vstafs_survey *survey, struct pool *pool,
                           const struct vstafs_header *header, uint64_t length)
{
    struct runs whole = {0};
    struct runs data = {0};
    uint64_t position = 0;
    for (size_t i = 0; i < header->extent_count; position += header->extents[i++].count * SECTOR)
        if (is_inside(survey, &header->extents[i]))
            runs_add(pool, &whole, position, vstafs_offset(survey, header->extents[i].start),
                     header->extents[i].count * SECTOR);
    runs_add_slice(pool, &data, 0, &whole, VSTAFS_HEADER_SIZE, length - VSTAFS_HEADER_SIZE);
    pool_release(whole.at);
    return data;
}

/* With the length lost, the file has all its sectors, unless its content ends within the last. */
static uint32_t length_by_allocation(const struct vstafs_survey *survey, const struct vstafs_node *node)
{
    SCRATCH(scratch);
    uint64_t length =
        MIN(vstafs_allocation(&node->header, node->header.extent_count) * SECTOR, LONGEST_LENGTH);
    struct runs runs = runs_of(survey, &scratch, &node->header, length);
    struct testimony said = witness_runs(survey->disk->source, &runs, runs_end(&runs), "", false);
    bool exact = node->header.type == VSTAFS_FILE && said.verdict == VERDICT_CONFIRMED &&
                 length - VSTAFS_HEADER_SIZE - said.length < SECTOR;
    return (uint32_t)(exact ? said.length + VSTAFS_HEADER_SIZE : length);
}

/* The length and the extents disagree. Returns which was wrong. */
static const char *reconcile(const struct vstafs_survey *survey, struct vstafs_node *node)
{
    struct vstafs_header *header = &node->header;
    size_t fitting = 0;
    for (size_t count = VSTAFS_EXTENTS; count; count--)
        fitting =
            length_fits(header, count) && count_unclaimed(survey, header, count) == count ? count : fitting;
    /* Unused slots hold stale extents, which are free or another file's. Extents that are neither are real.
     */
    bool counted = has_valid_count(header);
    if (fitting && !(counted && fitting < header->extent_count && survey->free_trusted &&
                     count_unclaimed(survey, header, header->extent_count) == header->extent_count)) {
        header->extent_count = (uint32_t)fitting;
        return "extent count";
    }
    if (!counted)
        header->extent_count =
            (uint32_t)(survey->free_trusted ? count_unclaimed(survey, header, VSTAFS_EXTENTS) : 1);

    uint64_t needed = divide_up(header->length, SECTOR);
    for (size_t i = header->extent_count; i-- && header->length >= VSTAFS_HEADER_SIZE;) {
        struct vstafs_run *extent = &header->extents[i];
        uint64_t others = vstafs_allocation(header, header->extent_count) - extent->count;
        uint64_t room = extent->start && extent->start < survey->sectors ? room_at(survey, extent->start) : 0;
        if (needed > others && needed - others <= room &&
            (!extent->count || extent->count > room || needed - others == room)) {
            extent->count = (uint32_t)(needed - others);
            return "length of an extent";
        }
    }
    for (size_t i = 0; i < header->extent_count; i++) {
        struct vstafs_run *extent = &header->extents[i];
        if (!is_inside(survey, extent))
            extent->count = extent->start && extent->start < survey->sectors
                                ? (uint32_t)room_at(survey, extent->start)
                                : 1;
    }
    header->length = length_by_allocation(survey, node);
    return "length";
}

static uint16_t guess_type(const struct vstafs_survey *survey, const struct vstafs_node *node)
{
    uint8_t raw[VSTAFS_ENTRY_SIZE];
    source_read(survey->disk->source, vstafs_offset(survey, node->sector) + VSTAFS_HEADER_SIZE, raw,
                sizeof raw);
    struct vstafs_entry entry = vstafs_decode_entry(raw);
    bool lists =
        entry.terminated && (entry.deleted ? !entry.header : vstafs_has_header(survey, entry.header));
    return node->header.length % SECTOR == 0 && lists ? VSTAFS_FOLDER : VSTAFS_FILE;
}

static void report_field(const struct vstafs_survey *survey, const struct vstafs_node *node,
                         const char *field)
{
    volume_report(survey->volume, FINDING_HEADER_DAMAGED, vstafs_offset(survey, node->sector), node->file,
                  "The header's %s is wrong.", field);
    file_infer(node->file, "the %s in its header was mended from the other fields and its neighbours", field);
}

static void mend(const struct vstafs_survey *survey, struct vstafs_node *node)
{
    struct vstafs_header *header = &node->header;
    if (header->extents[0].start != node->sector) {
        header->extents[0].start = node->sector;
        report_field(survey, node, "first extent");
    }
    bool root = node->sector == VSTAFS_ROOT_SECTOR;
    if (header->type != VSTAFS_FOLDER && (root || header->type != VSTAFS_FILE)) {
        header->type = root ? VSTAFS_FOLDER : guess_type(survey, node);
        report_field(survey, node, "type");
    }
    if (header->links != 1) {
        header->links = 1;
        report_field(survey, node, "link count");
    }
    if (!has_valid_count(header) || !length_fits(header, header->extent_count) ||
        !is_inside(survey, &header->extents[0]))
        report_field(survey, node, reconcile(survey, node));
    if (header->type == VSTAFS_FOLDER && header->length % VSTAFS_ENTRY_SIZE) {
        header->length = length_by_allocation(survey, node);
        report_field(survey, node, "length");
    }
}

static void flag_shared(struct vstafs_survey *survey, struct file *file, struct range sectors,
                        enum flaw_cause cause)
{
    struct range place = {vstafs_offset(survey, sectors.start), vstafs_offset(survey, sectors.end)};
    file_flaw_where(file, &(struct ranges){.at = &place, .count = 1}, cause);
}

/* A sector that holds another file's header is that file's, and so is the extent that it opens. */
static void settle_claim(struct vstafs_survey *survey, struct vstafs_node *node, struct range sectors,
                         bool opens_with_header)
{
    uint32_t id = ownership_at(&survey->owners, sectors.start);
    struct vstafs_node *other = id == VSTAFS_SYSTEM_OWNER ? NULL : survey->nodes.at[id - 1];
    bool theirs = !other || (other != node && sectors.start >= other->sector &&
                             sectors.start < (uint64_t)other->sector + other->header.extents[0].count);
    volume_report(survey->volume, FINDING_CROSS_LINK, vstafs_offset(survey, sectors.start), node->file,
                  "Sectors %" PRIu64 " to %" PRIu64 " have another owner%s%s.", sectors.start,
                  sectors.end - 1, other ? ", " : "", other ? other->file->name : "");
    if (theirs == opens_with_header) {
        flag_shared(survey, node->file, sectors, FLAW_SHARED);
        if (other)
            flag_shared(survey, other->file, sectors, FLAW_SHARED);
        return;
    }
    struct vstafs_node *winner = theirs ? other : node;
    flag_shared(survey, theirs ? node->file : other->file, sectors, FLAW_OVERWRITTEN);
    if (winner)
        file_infer(winner->file, "another file claims its sectors, but they start with its own header");
    if (winner == node)
        ownership_set(&survey->owners, sectors.start, sectors.end, node->id);
}

static void claim(struct vstafs_survey *survey, struct vstafs_node *node)
{
    const struct vstafs_header *header = &node->header;
    uint64_t position = 0;
    for (size_t i = 0; i < header->extent_count; position += header->extents[i++].count * SECTOR) {
        const struct vstafs_run *extent = &header->extents[i];
        if (!is_inside(survey, extent)) {
            uint64_t start = MIN(position - MIN(position, (uint64_t)VSTAFS_HEADER_SIZE), node->file->size);
            file_flaw(node->file, start, MIN(extent->count * SECTOR, node->file->size - start),
                      FLAW_UNPLACED);
            volume_report(survey->volume, FINDING_EXTENT_INVALID, vstafs_offset(survey, node->sector),
                          node->file, "Extent %zu lies outside the volume.", i + 1);
            continue;
        }
        uint64_t end = (uint64_t)extent->start + extent->count;
        for (uint64_t at = extent->start, past; at < end; at = past) {
            past = ownership_stretch(&survey->owners, at, end);
            if (ownership_at(&survey->owners, at) == NOBODY) {
                ownership_set(&survey->owners, at, past, node->id);
            } else if (survey->step_budget) {
                survey->step_budget--;
                settle_claim(survey, node, (struct range){at, past}, i == 0);
            } else {
                flag_shared(survey, node->file, (struct range){at, end}, FLAW_SHARED);
                break;
            }
        }
    }
}

static void note_overhang(const struct vstafs_survey *survey, const struct vstafs_node *node)
{
    const struct file *file = node->file;
    if (file->kind != KIND_FILE || node->header.length % SECTOR || file->size <= SMALLEST_OVERHANG ||
        !file->runs.count)
        return;
    uint64_t end = LAST(&file->runs)->offset + LAST(&file->runs)->length;
    uint64_t start = end - MIN(round_down(LAST(&file->runs)->length, SECTOR), 64 * KIB);
    uint64_t blank =
        end <= survey->disk->source->size ? end - source_trim_blank(survey->disk->source, start, end) : 0;
    if (blank >= SMALLEST_OVERHANG)
        volume_report(survey->volume, FINDING_CRASH_OVERHANG, end - blank, node->file,
                      "It fills its allocation, and its last %" PRIu64 " bytes are blank.", blank);
}

static struct vstafs_node *add_node(struct vstafs_survey *survey, struct file *file, uint32_t sector)
{
    struct vstafs_node *node = NEW(survey->pool, struct vstafs_node);
    *node = (struct vstafs_node){
        .file = file, .id = (uint32_t)survey->nodes.count + 1, .sector = sector, .newest = node};
    PUSH(survey->pool, &survey->nodes, node);
    return node;
}

static void place(struct vstafs_survey *survey, struct vstafs_node *node, enum structure_state state)
{
    struct file *file = node->file;
    const struct vstafs_header *header = &node->header;
    if (file->kind != KIND_ROOT)
        file->kind = header->type == VSTAFS_FOLDER ? KIND_FOLDER : KIND_FILE;
    file->size = header->length - VSTAFS_HEADER_SIZE;
    file->runs = runs_of(survey, &survey->volume->pool, header, header->length);
    file->created = header->created ? header->created : NO_TIME;
    file->modified = header->modified ? header->modified : NO_TIME;
    volume_add_structure(survey->volume, STRUCTURE_HEADER, vstafs_offset(survey, node->sector),
                         VSTAFS_HEADER_SIZE, state);
    claim(survey, node);
}

struct vstafs_node *vstafs_read_header(struct vstafs_survey *survey, struct file *file, uint32_t sector)
{
    struct vstafs_node *node = add_node(survey, file, sector);
    size_t earlier = survey->volume->findings_of[FINDING_HEADER_DAMAGED];
    source_read(survey->disk->source, vstafs_offset(survey, sector), node->raw, sizeof node->raw);
    node->header = vstafs_decode_header(node->raw);
    mend(survey, node);
    place(survey, node,
          survey->volume->findings_of[FINDING_HEADER_DAMAGED] > earlier ? STATE_DAMAGED : STATE_SOUND);
    note_overhang(survey, node);
    return node;
}

struct vstafs_node *vstafs_replace_header(struct vstafs_survey *survey, struct file *file, uint32_t sector,
                                          uint32_t count)
{
    struct vstafs_node *node = add_node(survey, file, sector);
    node->header = vstafs_new_header(file_is_folder(file) ? VSTAFS_FOLDER : VSTAFS_FILE, sector, 0);
    node->header.extents[0].count = (uint32_t)MIN(count, LONGEST_LENGTH / SECTOR);
    node->header.length = node->header.extents[0].count * (uint32_t)SECTOR;
    place(survey, node, STATE_DESTROYED);
    return node;
}

void vstafs_write_row(const struct vstafs_node *node)
{
    struct file *file = node->file;
    uint8_t record[VSTAFS_HEADER_SIZE];
    memcpy(record, node->raw, sizeof record);
    vstafs_encode_header(&node->header, record);
    file_set_record(file, record, sizeof record);
    vstafs_store_facts(file,
                       &(struct vstafs_facts){node->sector, node->newest == node ? 0 : node->newest->sector},
                       &node->header);
}
