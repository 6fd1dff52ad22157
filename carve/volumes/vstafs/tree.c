/* Walks folders and the chains of older revisions. */
#include "carve/volumes/vstafs/vstafs.h"
#include "lib/case/content.h"

#define LARGEST_FOLDER (64 * MIB)

/* The node whose header is in this sector, if it has been read. */
static struct vstafs_node *node_at(const struct vstafs_survey *survey, uint32_t sector)
{
    size_t id = map_get(&survey->node_of, sector);
    return id ? survey->nodes.at[id - 1] : NULL;
}

static bool is_older_revision(const struct vstafs_survey *survey, const struct vstafs_node *newer)
{
    uint8_t raw[VSTAFS_HEADER_SIZE];
    uint32_t sector = newer->header.older;
    if (node_at(survey, sector) || !vstafs_has_header(survey, sector))
        return false;
    source_read(survey->disk->source, vstafs_offset(survey, sector), raw, sizeof raw);
    struct vstafs_header header = vstafs_decode_header(raw);
    return header.type != VSTAFS_FOLDER && header.revision < newer->header.revision;
}

static struct vstafs_node *read_node(struct vstafs_survey *survey, struct file *file, uint32_t sector)
{
    struct vstafs_node *node = vstafs_read_header(survey, file, sector);
    *map_at(survey->pool, &survey->node_of, sector) = node->id;
    return node;
}

void vstafs_adopt(struct vstafs_survey *survey, struct file *file, uint32_t sector)
{
    struct vstafs_node *newest = read_node(survey, file, sector);
    for (struct vstafs_node *node = newest; file->kind == KIND_FILE && node->header.older;) {
        if (!is_older_revision(survey, node)) {
            volume_report(survey->volume, FINDING_REVISION_BROKEN, vstafs_offset(survey, node->sector),
                          node->file, "Sector %" PRIu32 " holds no older revision of it.",
                          node->header.older);
            file_infer(node->file, "its header links to an older revision that is none");
            node->header.older = 0;
            break;
        }
        struct file *older = file_new(survey->volume, file->parent, KIND_FILE, file->origin, "");
        older->linked = file->linked;
        node = read_node(survey, older, node->header.older);
        node->newest = newest;
        const char *name = pool_format(survey->pool, "%s,,%" PRIu32, file->raw_name, node->header.revision);
        file_set_name(older, name, strlen(name));
    }
}

void vstafs_add_hint(struct vstafs_survey *survey, struct vstafs_lead lead)
{
    size_t *index = map_at(survey->pool, &survey->hint_of, lead.sector);
    if (*index)
        return;
    *index = survey->hints.count + 1;
    lead.name = pool_string(survey->pool, lead.name);
    PUSH(survey->pool, &survey->hints, lead);
}

struct file *vstafs_file_of(struct vstafs_survey *survey, const struct vstafs_lead *lead,
                            enum salvor_origin origin)
{
    struct file *file = file_new(survey->volume, lead->folder, KIND_FILE, origin, lead->name);
    file->linked = origin != SALVOR_DELETED;
    file->slot = lead->slot;
    return file;
}

/* Returns whether the entry makes sense. */
static bool follow_entry(struct vstafs_survey *survey, struct vstafs_lead lead,
                         const struct vstafs_entry *entry, uint64_t offset)
{
    struct volume *volume = survey->volume;
    struct vstafs_node *known = node_at(survey, lead.sector);
    bool named = entry->terminated && vstafs_name_is_valid(entry->name);
    if (known || !vstafs_has_header(survey, lead.sector)) {
        lead.name = pool_string(survey->pool, lead.name);
        if (named)
            PUSH(survey->pool, &survey->dead_ends, lead);
        if (named && known && known->file->kind == KIND_FILE)
            file_infer(known->file, "two entries lead to its header, so its name may be the wrong one");
        return named;
    }
    struct file *file = vstafs_file_of(survey, &lead, lead.folder->origin);
    if (!named)
        volume_report(volume, FINDING_NAME_INVALID, offset, file,
                      "The name '%s' has no end, or a character that it cannot have.", file->name);
    vstafs_adopt(survey, file, lead.sector);
    return true;
}

static void list_folder(struct vstafs_survey *survey, struct file *folder)
{
    SCRATCH(scratch);
    size_t size = MIN(runs_end(&folder->runs), MIN(LARGEST_FOLDER, survey->unlisted));
    const uint8_t *bytes = runs_load(&scratch, survey->disk->source, &folder->runs, size);
    size_t garbage = 0;
    bool ended = false;
    survey->unlisted -= size;
    for (size_t slot = 0; slot < size / VSTAFS_ENTRY_SIZE; slot++) {
        struct vstafs_entry entry = vstafs_decode_entry(bytes + slot * VSTAFS_ENTRY_SIZE);
        struct vstafs_lead lead = {folder, entry.name, slot, entry.header};
        ended |= entry.ends;
        if (entry.ends || !entry.header)
            continue;
        if (!ended && !entry.deleted) {
            garbage +=
                !follow_entry(survey, lead, &entry, runs_offset(&folder->runs, slot * VSTAFS_ENTRY_SIZE));
        } else if (entry.terminated && vstafs_name_is_valid(entry.name)) {
            lead.slot = entry.deleted ? NOWHERE : slot;
            vstafs_add_hint(survey, lead);
        }
    }
    if (garbage)
        volume_report(survey->volume, FINDING_ENTRY_INVALID, file_offset(folder), folder,
                      "%zu of the folder's entries make no sense.", garbage);
}

void vstafs_walk(struct vstafs_survey *survey)
{
    for (; survey->listed < survey->nodes.count && !is_interrupted(survey->disk->source->options);
         survey->listed++)
        if (file_is_folder(survey->nodes.at[survey->listed]->file))
            list_folder(survey, survey->nodes.at[survey->listed]->file);
}
