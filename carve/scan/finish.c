#include "carve/scan/finish.h"

#include "carve/assemble/guess.h"
#include "carve/disk/counterfeit.h"
#include "lib/base/limits.h"
#include "lib/base/text.h"
#include "lib/case/unread.h"

static void cut_runs(struct file *file, uint64_t end)
{
    uint64_t missing = 0;
    size_t kept = 0;
    EACH (run, &file->runs) {
        uint64_t inside = run->offset < end ? MIN(run->length, end - run->offset) : 0;
        if (inside < run->length)
            file_flaw(file, run->position + inside, run->length - inside, FLAW_CUT_OFF);
        missing += run->length - inside;
        if (inside)
            file->runs.at[kept++] = (struct run){run->position, run->offset, inside};
    }
    file->runs.count = kept;
    if (missing && file->linked)
        volume_report(file->volume, FINDING_FILE_INCOMPLETE, file_offset(file), file,
                      "%" PRIu64 " of its %" PRIu64 " bytes lie past the end of the medium.", missing,
                      file->size);
}

/* They keep their runs, since blank bytes prove nothing about an entry, and no repair may cut them. */
static void flag_blank_end(struct file *file, struct range blank)
{
    size_t before = file->flaws.count;
    file_flaw_where(file, &(struct ranges){&blank, 1}, FLAW_CUT_OFF);
    if (file->linked && file->flaws.count > before)
        volume_report(file->volume, FINDING_FILE_INCOMPLETE, file_offset(file), file,
                      "From byte %" PRIu64 " of %" PRIu64 " on, it lies where the card keeps nothing.",
                      file->flaws.at[before].position, file->size);
}

void finish_extents(const struct disk *disk, salvor_case *found)
{
    uint64_t size = disk->source->size;
    uint64_t true_size = counterfeit_audit(disk, found);
    EACH_OF (volume, &found->volumes) {
        if (volume->offset + volume->length > size)
            volume_report(volume, FINDING_VOLUME_TRUNCATED, size, NULL,
                          "The volume ends at offset %" PRIu64 ", and the source at %" PRIu64 ".",
                          volume->offset + volume->length, size);
        EACH_OF (file, &volume->files) {
            cut_runs(file, size);
            if (true_size < size && !file_is_folder(file) && !disk->metadata_only)
                flag_blank_end(file, (struct range){true_size, size});
        }
    }
}

static bool has_own_space(const struct file *file)
{
    return file->linked && !file->flaws.count;
}

/* Any number of entries can name the same space. Files that have theirs to themselves are served first. */
static void limit_output(salvor_case *found)
{
    uint64_t left = LIMIT_OUTPUT_FACTOR * found->source_size + LIMIT_OUTPUT_ALLOWANCE;
    size_t withheld = 0;
    for (int own = 1; own >= 0; own--) {
        EACH_OF (volume, &found->volumes) {
            EACH_OF (file, &volume->files) {
                uint64_t size = file_stored_size(file);
                if (file_is_folder(file) || has_own_space(file) != own)
                    continue;
                if (size <= left) {
                    left -= size;
                    continue;
                }
                file->runs.count = 0;
                file_flaw(file, 0, file->size, FLAW_WITHHELD);
                withheld++;
            }
        }
    }
    if (withheld)
        volume_report(
            found->volumes.at[0], FINDING_LIMIT_REACHED, NOWHERE, NULL,
            "The files add up to more than %d times the source, so %zu file%s of them are withheld.",
            LIMIT_OUTPUT_FACTOR, withheld, plural(withheld));
}

/* Folders are structures too, and the first sector is all the structure that a carved file has. */
static void list_implied_structures(struct volume *volume)
{
    EACH_OF (file, &volume->files) {
        if (file->origin == SALVOR_CARVED && file->runs.count && !file->mended_from)
            volume_add_structure(volume, STRUCTURE_SIGNATURE, file_offset(file), MIN(file->size, SECTOR),
                                 STATE_SOUND);
        if (file_is_folder(file))
            EACH (run, &file->runs)
                volume_add_structure(volume, STRUCTURE_FOLDER, run->offset, run->length, STATE_SOUND);
    }
}

static void digest_structures(struct source *source, struct volume *volume)
{
    DIGEST(digest);
    char text[DIGEST_TEXT_SIZE];
    EACH (structure, &volume->structures) {
        if (structure->container)
            continue;
        source_digest(source, &digest, structure->offset, structure->length, text);
        structure->sha256 = pool_string(&volume->pool, text);
    }
}

static void report_overwritten(struct file *file)
{
    uint64_t reused = 0;
    EACH (flaw, &file->flaws)
        reused += flaw->cause == FLAW_OVERWRITTEN ? flaw->length : 0;
    if (reused && file_is_guessed(file) && !file->linked)
        volume_report(file->volume, FINDING_DELETED_OVERWRITTEN, file->lead.start, file,
                      "%" PRIu64 " of its %" PRIu64 " bytes lie where something else has been written.",
                      reused, file->size);
}

/* Proving it takes a second pass, which is spared a medium that is failing or has shown anything at all. */
static bool is_all_blank(const struct disk *disk, const salvor_case *found)
{
    uint64_t size = found->source_size;
    if (found->volumes.count > 1 || disk->marks.total || source_is_unread(disk->source, 0, size))
        return false;
    /* The search for data runs backwards, and most of it lies at the front. */
    return !source_trim_blank(disk->source, 0, MIN(size, MIB)) && !source_trim_blank(disk->source, 0, size);
}

static void describe_container(const struct container *container, struct volume *whole)
{
    fact_set_text(&whole->pool, &whole->facts, "container", container->kind->name);
    if (container->md5)
        fact_set_text(&whole->pool, &whole->facts, "recorded-md5", container->md5);
}

enum salvor_status finish_case(const struct disk *disk, salvor_case *found)
{
    if (disk->source->container)
        describe_container(disk->source->container, found->volumes.at[0]);
    struct volume *whole = found->volumes.at[0];
    if (found->volumes.count == 1 && found->method != METHOD_CARVE)
        volume_report(whole, FINDING_NO_VOLUME, NOWHERE, NULL,
                      "Nothing in %" PRIu64 " bytes points to a %svolume%s.", found->source_size,
                      whole->findings_of[FINDING_OLDER_VOLUME] ? "current " : "",
                      whole->findings_of[FINDING_FOREIGN_VOLUME] ? " of a format that salvor repairs" : "");
    if (is_all_blank(disk, found))
        volume_report(whole, FINDING_SOURCE_BLANK, NOWHERE, NULL, "All %" PRIu64 " bytes are blank.",
                      found->source_size);
    if (marks_are_full(&disk->marks))
        volume_report(
            whole, FINDING_LIMIT_REACHED, NOWHERE, NULL,
            "The source has more than %d marks of one kind, or %d in all; later ones were not followed up.",
            LIMIT_MARKS_OF_A_KIND, LIMIT_MARKS);
    /* The second guess is made in the blocks of a volume too, and the source may end before that does. */
    EACH_OF (volume, &found->volumes)
        EACH_OF (file, &volume->files)
            cut_runs(file, found->source_size);
    limit_output(found);
    EACH_OF (volume, &found->volumes) {
        list_implied_structures(volume);
        digest_structures(disk->source, volume);
        EACH_OF (file, &volume->files) {
            guess_explain(file);
            file_settle(file);
            report_overwritten(file);
        }
    }
    found->unread = (struct ranges){0};
    unread_account(found, disk->source);
    TRY(check_interrupt(disk->source->options));
    case_number(found);
    case_index(found);
    return SALVOR_OK;
}
