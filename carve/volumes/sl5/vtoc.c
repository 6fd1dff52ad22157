/* Reads the VTOC: which sectors are lost, and what the label and the entries say. */
#include "carve/volumes/sl5/sl5.h"
#include "lib/base/text.h"

#define NO_SLOT NOWHERE

struct vtoc_reader {
    struct sl5_survey *survey;
    struct volume *volume;
    uint64_t directory_slot;
    uint64_t label_slot;
    struct sl5_entry directory;
    struct sl5_entry label;
    uint64_t count;  /* of the sectors read so far */
    uint64_t offset; /* of the one being read */
};

static void add_file(struct vtoc_reader *reader, const uint8_t *raw, struct sl5_entry entry, uint64_t slot,
                     bool deleted)
{
    struct sl5_survey *survey = reader->survey;
    uint64_t offset = reader->offset + slot % SL5_SECTOR_ENTRIES * SL5_ENTRY_SIZE;
    bool mended = !deleted && (entry.kind != SL5_FILE || entry.name_size > SL5_LONGEST_NAME);
    struct file *row =
        file_new(reader->volume, survey->root, KIND_FILE, deleted ? SALVOR_DELETED : SALVOR_LIVE, "");
    file_set_name(row, entry.name,
                  entry.name_size > SL5_LONGEST_NAME ? sl5_guess_name_size(raw) : entry.name_size);
    file_set_record(row, raw, SL5_ENTRY_SIZE);
    row->slot = slot;
    if (mended) {
        volume_report(reader->volume, FINDING_ENTRY_INVALID, offset, row,
                      "The entry's type or the length of its name is impossible.");
        file_infer(row, "its entry is damaged, and was read as far as it makes sense");
    }
    if (!deleted && strcmp(row->name, SL5_DIRECTORY_NAME) == 0)
        volume_report(reader->volume, FINDING_NAME_DUPLICATE, offset, row,
                      "The VTOC itself is named " SL5_DIRECTORY_NAME " too.");
    if (survey->probe.k2)
        memset(entry.secondaries, 0, sizeof entry.secondaries);
    struct sl5_file file = {.entry = entry, .row = row};
    if (deleted)
        PUSH(survey->pool, &survey->deleted, file);
    else
        PUSH(survey->pool, &survey->files, file);
}

/* An entry with one wrong field is still a file's, if the rest of it is flawless. */
static bool is_damaged_file(const uint8_t *raw, const struct sl5_entry *entry)
{
    uint8_t copy[SL5_ENTRY_SIZE];
    memcpy(copy, raw, sizeof copy);
    if (entry->kind == SL5_FILE)
        copy[0] = (uint8_t)sl5_guess_name_size(raw);
    sl5_set_extent(copy, SL5_FILE, entry->first, entry->last);
    return sl5_is_flawless(copy) && (entry->first || entry->last);
}

/* Returns whether the entry makes sense. */
static bool read_entry(struct vtoc_reader *reader, const uint8_t *raw, uint64_t slot, bool sane)
{
    struct sl5_entry entry = sl5_decode_entry(raw);
    bool named = entry.name_size <= SL5_LONGEST_NAME;
    if (!sane && !sl5_is_flawless(raw))
        return false;
    if (entry.kind == SL5_FILL || entry.kind == SL5_EMPTY) {
        if (entry.kind == SL5_EMPTY && named && entry.name_size && entry.first &&
            is_damaged_file(raw, &entry))
            add_file(reader, raw, entry, slot, true);
    } else if (sl5_is_directory(&entry) && reader->directory_slot == NO_SLOT) {
        reader->directory_slot = slot;
    } else if (entry.kind == SL5_LABEL && named && reader->label_slot == NO_SLOT) {
        reader->label_slot = slot;
        reader->label = entry;
    } else if ((entry.kind == SL5_FILE && named) || is_damaged_file(raw, &entry)) {
        if (entry.first == reader->survey->probe.vtoc && slot < SL5_SECTOR_ENTRIES &&
            !sl5_is_directory(&reader->directory))
            return false;
        add_file(reader, raw, entry, slot, false);
        reader->survey->last_used = slot / SL5_SECTOR_ENTRIES;
    } else {
        return false;
    }
    return true;
}

static void read_sector(struct vtoc_reader *reader, uint64_t number)
{
    struct sl5_survey *survey = reader->survey;
    uint8_t sector[SECTOR];
    uint64_t offset = reader->offset = sl5_offset(survey, number);
    uint64_t index = reader->count++;
    source_read(survey->disk->source, offset, sector, sizeof sector);
    unsigned flawless = 0;
    unsigned senseless = 0;
    bool sane = sl5_is_vtoc_sector(sector, &flawless);
    bool unread = source_is_unread(survey->disk->source, offset, SECTOR);
    for (size_t i = 0; i < SL5_SECTOR_ENTRIES; i++)
        senseless += !read_entry(reader, sector + i * SL5_ENTRY_SIZE, index * SL5_SECTOR_ENTRIES + i, sane);
    bool destroyed = senseless || unread || (!index && is_uniform(sector, SECTOR));
    volume_add_structure(reader->volume, STRUCTURE_VTOC, offset, SECTOR, sound_if(!destroyed));
    if (destroyed) {
        ranges_add(survey->pool, &survey->destroyed, index, index + 1);
        volume_report(reader->volume,
                      sane && !unread && senseless ? FINDING_ENTRY_INVALID : FINDING_VTOC_DAMAGED, offset,
                      NULL, "In sector %" PRIu64 ", %u of the 8 entries are lost.", number,
                      senseless ? senseless : SL5_SECTOR_ENTRIES);
    } else if (is_uniform(sector, SECTOR) && (!survey->probe.k2 || sector[0] != SL5_K2_FILL)) {
        ranges_add(survey->pool, &survey->blank, index, index + 1);
    }
}

static void check_directory(const struct vtoc_reader *reader, bool secondaries_found)
{
    const struct sl5_survey *survey = reader->survey;
    const struct sl5_entry *entry = &reader->directory;
    uint64_t offset = sl5_offset(survey, survey->probe.vtoc);
    if (reader->directory_slot >= (survey->probe.k2 ? 1 : SL5_SECTOR_ENTRIES))
        volume_report(reader->volume, FINDING_VTOC_ENTRY_WRONG, offset, NULL, "$DIR is not %s.",
                      survey->probe.k2 ? "the first entry" : "in the first VTOC sector");
    else if (entry->first != survey->probe.vtoc || entry->last + UINT64_C(1) != survey->vtoc_end)
        volume_report(reader->volume, FINDING_VTOC_ENTRY_WRONG, offset, NULL,
                      "$DIR gives sectors %u to %u; the VTOC has %" PRIu32 " to %" PRIu64 ".", entry->first,
                      entry->last, survey->probe.vtoc, survey->vtoc_end - 1);
    else if (!secondaries_found)
        volume_report(reader->volume, FINDING_VTOC_ENTRY_WRONG, offset, NULL,
                      "The secondary extents of $DIR are not those that hold the VTOC.");
    if (reader->directory_slot != NO_SLOT)
        reader->survey->facts.directory_slot = reader->directory_slot;
}

/* The size in the label is wrong if sound files lie past it, or another volume within it. */
static bool size_is_credible(const struct sl5_survey *survey, uint64_t sectors)
{
    uint64_t room = disk_limit(survey->disk, sl5_offset(survey, survey->probe.vtoc));
    if (sectors < survey->vtoc_end ||
        (sl5_offset(survey, sectors) > room && room < survey->disk->source->size &&
         !partition_starting_at(&survey->disk->table, survey->probe.offset)))
        return false;
    size_t beyond = 0;
    EACH (file, &survey->files) {
        uint64_t offset = sl5_offset(survey, file->entry.first);
        beyond += file->entry.first >= sectors && file->entry.first <= file->entry.last && offset < room &&
                  source_trim_blank(survey->disk->source, offset, offset + SECTOR) > offset;
    }
    return !beyond;
}

static void check_label(const struct vtoc_reader *reader)
{
    struct sl5_survey *survey = reader->survey;
    struct volume *volume = reader->volume;
    uint64_t offset = sl5_offset(survey, survey->probe.vtoc);
    if (survey->probe.k2 ? reader->label_slot != 1 : reader->label_slot >= SL5_SECTOR_ENTRIES)
        volume_report(volume, FINDING_LABEL_LOST, offset, NULL, "The label is not %s.",
                      survey->probe.k2 ? "the second entry" : "in the first VTOC sector");
    if (reader->label_slot == NO_SLOT)
        return;
    volume->label = text_escape(&volume->pool, reader->label.name, reader->label.name_size, "");
    reader->survey->facts.label_slot = reader->label_slot;
    /* STS/K2 leaves anything in these fields. */
    if (survey->probe.k2)
        return;
    survey->free_head = reader->label.first;
    survey->sized = reader->label.last && size_is_credible(survey, reader->label.last + UINT64_C(1));
    if (survey->sized)
        survey->sectors = reader->label.last + UINT64_C(1);
    else if (reader->label.last)
        volume_report(volume, FINDING_LABEL_LOST, offset, NULL,
                      "The label makes sector %u the last, which cannot be.", reader->label.last);
    if (survey->sized || !reader->label.last)
        reader->survey->facts.last_sector = reader->label.last;
}

void sl5_read_vtoc(struct sl5_survey *survey)
{
    struct vtoc_reader reader = {survey, survey->volume, NO_SLOT, NO_SLOT};
    uint8_t first[SECTOR];
    source_read(survey->disk->source, sl5_offset(survey, survey->probe.vtoc), first, sizeof first);
    for (size_t i = SL5_SECTOR_ENTRIES; i--;) {
        struct sl5_entry entry = sl5_decode_entry(first + i * SL5_ENTRY_SIZE);
        /* $DIR under a damaged name or type is still the entry that starts at the VTOC. */
        if (sl5_is_directory(&entry) || (!reader.directory.kind && entry.first == survey->probe.vtoc &&
                                         entry.kind != SL5_LABEL && entry.kind != SL5_EMPTY))
            reader.directory = entry;
    }
    const struct sl5_entry *directory = reader.directory.kind ? &reader.directory : NULL;
    survey->vtoc_end = sl5_find_vtoc_end(survey, directory);
    survey->facts.vtoc_last = survey->vtoc_end - 1;
    for (uint64_t number = survey->probe.vtoc; number < survey->vtoc_end; number++)
        read_sector(&reader, number);
    bool secondaries_found = sl5_find_vtoc_secondaries(survey, directory);
    survey->vtoc = sl5_vtoc_extents(survey->pool, &survey->facts);
    for (size_t i = 1; i < survey->vtoc.count; i++)
        for (uint64_t number = survey->vtoc.at[i].start; number < survey->vtoc.at[i].end; number++)
            read_sector(&reader, number);
    if (!secondaries_found && survey->vtoc.count == 1)
        ranges_add(survey->pool, &survey->destroyed, reader.count, reader.count + 1);
    check_directory(&reader, secondaries_found);
    check_label(&reader);
}
