/* Cases, volumes and findings. Files are in file.c. */
#include "lib/case/inventory.h"

#include <stdlib.h>

#include "lib/base/bytes.h"
#include "lib/base/limits.h"
#include "lib/base/text.h"
#include "lib/case/grades.h"
#include "lib/case/paths.h"

const struct vocabulary state_names = VOCABULARY("intact", "inferred", "partial", "lost");
const struct vocabulary content_names = VOCABULARY("unchecked", "whole", "broken");
const struct vocabulary origin_names = VOCABULARY("live", "deleted", "orphan", "carved");
const struct vocabulary kind_names = VOCABULARY("file", "folder", "root", "object");
const struct vocabulary cause_names =
    VOCABULARY("unread", "cut-off", "unplaced", "overwritten", "withheld", "shared", "bad-content");
const struct vocabulary source_kind_names = VOCABULARY("image", "device", "folder");
const struct vocabulary method_names = VOCABULARY("scan", "carve", "check");
const struct vocabulary depth_names = VOCABULARY("normal", "quick", "deep", NULL);

salvor_case *case_new(void)
{
    CASE(found) = calloc(1, sizeof *found);
    if (!found)
        out_of_memory();
    found->version = salvor_version();
    PUSH(&found->pool, &found->volumes, volume_new(NULL, 0, 0));
    salvor_case *made = found;
    found = NULL;
    return made;
}

void case_close(salvor_case **found)
{
    salvor_close(*found);
    *found = NULL;
}

void salvor_close(salvor_case *found)
{
    if (!found)
        return;
    EACH_OF (volume, &found->volumes)
        volume_free(volume);
    pool_clear(&found->pool);
    free(found);
}

/* Reorders the files so that each follows its parent, and otherwise keeps its place. */
static void number_files(struct volume *volume, size_t *last_id)
{
    SCRATCH(scratch);
    struct files found = {0};
    struct files waiting = {0};
    EACH_OF (file, &volume->files)
        PUSH(&scratch, &found, file);
    size_t placed = 0;
    EACH_OF (file, &found) {
        for (struct file *above = file; above && !above->id; above = above->parent)
            PUSH(&scratch, &waiting, above);
        for (; waiting.count; waiting.count--) {
            (*LAST(&waiting))->id = ++*last_id;
            volume->files.at[placed++] = *LAST(&waiting);
        }
    }
}

struct volume *case_volume_in_order(const salvor_case *found, size_t index)
{
    return found->volumes.at[(index + 1) % found->volumes.count];
}

void case_number(salvor_case *found)
{
    size_t last_id = 0;
    for (size_t i = 0; i < found->volumes.count; i++) {
        found->volumes.at[i]->number = (unsigned)i;
        number_files(case_volume_in_order(found, i), &last_id);
    }
}

void case_index(salvor_case *found)
{
    found->files.count = 0;
    found->findings.count = 0;
    for (size_t i = 0; i < found->volumes.count; i++) {
        struct volume *volume = case_volume_in_order(found, i);
        volume->content_checked = has_checked_content(found);
        paths_assign(volume, found->portable_names);
        EACH_OF (file, &volume->files)
            if (!file_is_folder(file))
                PUSH(&found->pool, &found->files, file);
        EACH (finding, &volume->findings)
            PUSH(&found->pool, &found->findings, finding);
    }
}

struct volume *volume_new(const char *format, uint64_t offset, uint64_t length)
{
    struct volume *volume = calloc(1, sizeof *volume);
    if (!volume)
        out_of_memory();
    volume->format = format;
    volume->offset = offset;
    volume->length = length;
    return volume;
}

void volume_free(struct volume *volume)
{
    if (volume)
        pool_clear(&volume->pool);
    free(volume);
}

struct volume *volume_keep(struct volume **volume)
{
    struct volume *kept = *volume;
    *volume = NULL;
    return kept;
}

void volume_close(struct volume **volume)
{
    volume_free(volume_keep(volume));
}

bool volume_is_damaged(const struct volume *volume)
{
    for (size_t code = 0; code < FINDING_COUNT; code++)
        if (volume->findings_of[code] && finding_kinds[code].severity == SEVERITY_DAMAGE &&
            code != FINDING_CONTENT_BROKEN)
            return true;
    return false;
}

static bool tells_of_lost_folder(const struct finding *finding)
{
    if (finding->code == FINDING_ROOT_LOST)
        return true;
    return finding->code == FINDING_FOLDER_LOST && (!finding->file || finding->file->origin == SALVOR_LIVE);
}

static bool is_incomplete_live_folder(const struct file *file)
{
    return file_is_folder(file) && file->origin == SALVOR_LIVE &&
           (file->state == SALVOR_PARTIAL || file->state == SALVOR_LOST);
}

size_t volume_lost_folders(const struct volume *volume)
{
    size_t count = 0;
    EACH_OF (file, &volume->files)
        count += is_incomplete_live_folder(file);
    EACH (finding, &volume->findings)
        count +=
            tells_of_lost_folder(finding) && !(finding->file && is_incomplete_live_folder(finding->file));
    return count;
}

struct file *volume_root(const struct volume *volume)
{
    EACH_OF (file, &volume->files)
        if (file->kind == KIND_ROOT)
            return file;
    return NULL;
}

void volume_withdraw_findings(struct volume *volume, struct range indexes)
{
    size_t kept = 0;
    for (size_t i = 0; i < volume->findings.count; i++) {
        const struct finding *finding = &volume->findings.at[i];
        if ((i >= indexes.start && i < indexes.end) || (finding->file && finding->file->discarded))
            volume->findings_of[finding->code]--;
        else
            volume->findings.at[kept++] = *finding;
    }
    volume->findings.count = kept;
}

void volume_drop_discarded(struct volume *volume)
{
    size_t kept = 0;
    EACH_OF (file, &volume->files) {
        file->discarded |= file->parent && file->parent->discarded;
        if (!file->discarded)
            volume->files.at[kept++] = file;
    }
    volume->files.count = kept;
    EACH (finding, &volume->findings)
        if (finding->file && finding->file->discarded)
            finding->file = NULL;
}

struct structure *volume_add_structure(struct volume *volume, enum structure_kind kind, uint64_t offset,
                                       uint64_t length, enum structure_state state)
{
    PUSH(&volume->pool, &volume->structures,
         (struct structure){.kind = kind, .offset = offset, .length = length, .state = state});
    return LAST(&volume->structures);
}

const struct structure *volume_structure(const struct volume *volume, enum structure_kind kind)
{
    EACH (structure, &volume->structures)
        if (structure->kind == kind)
            return structure;
    return NULL;
}

bool volume_has_sound(const struct volume *volume, enum structure_kind kind)
{
    const struct structure *structure = volume_structure(volume, kind);
    return structure && structure->state == STATE_SOUND;
}

void volume_report(struct volume *volume, enum finding_code code, uint64_t offset, struct file *file,
                   const char *format, ...)
{
    size_t earlier = volume->findings_of[code]++;
    if (earlier > LIMIT_FINDINGS_OF_A_KIND)
        return;
    char raw[MESSAGE_SIZE] = "More findings of this kind follow, and are not listed.";
    if (earlier < LIMIT_FINDINGS_OF_A_KIND) {
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(raw, sizeof raw, format, arguments);
        va_end(arguments);
    }
    const char *detail = text_escape(&volume->pool, raw, strlen(raw), "");
    PUSH(&volume->pool, &volume->findings, (struct finding){code, volume, file, offset, detail});
}
