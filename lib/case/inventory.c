/* Cases, volumes, findings and facts. Files are in file.c. */
#include "lib/case/inventory.h"

#include <stdlib.h>
#include <strings.h>

#include "lib/base/bytes.h"
#include "lib/base/limits.h"
#include "lib/base/text.h"
#include "lib/case/paths.h"

static const char *const states[] = {"intact", "inferred", "partial", "lost"};
static const char *const origins[] = {"live", "deleted", "orphan", "carved"};
static const char *const kinds[] = {"file", "folder", "root", "object"};
static const char *const causes[] = {"unread",   "cut-off", "unplaced",   "overwritten",
                                     "withheld", "shared",  "bad-content"};
static const char *const source_kinds[] = {"image", "device", "folder"};

const struct vocabulary state_names = {states, COUNT_OF(states)};
const struct vocabulary origin_names = {origins, COUNT_OF(origins)};
const struct vocabulary kind_names = {kinds, COUNT_OF(kinds)};
const struct vocabulary cause_names = {causes, COUNT_OF(causes)};
const struct vocabulary source_kind_names = {source_kinds, COUNT_OF(source_kinds)};

int vocabulary_find(const struct vocabulary *vocabulary, const char *name)
{
    for (int i = 0; name && i < vocabulary->count; i++)
        if (strcasecmp(vocabulary->names[i], name) == 0)
            return i;
    return -1;
}

salvor_case *case_new(void)
{
    salvor_case *found = calloc(1, sizeof *found);
    if (!found)
        out_of_memory();
    found->version = salvor_version();
    PUSH(&found->pool, &found->volumes, volume_new(NULL, 0, 0));
    return found;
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

bool volume_is_damaged(const struct volume *volume)
{
    for (size_t code = 0; code < FINDING_COUNT; code++)
        if (volume->findings_of[code] && finding_kinds[code].severity == SEVERITY_DAMAGE)
            return true;
    return false;
}

struct file *volume_root(const struct volume *volume)
{
    EACH_OF (file, &volume->files)
        if (file->kind == KIND_ROOT)
            return file;
    return NULL;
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

struct structure *volume_add_structure(struct volume *volume, const char *kind, uint64_t offset,
                                       uint64_t length, const char *state)
{
    PUSH(&volume->pool, &volume->structures,
         (struct structure){.kind = kind, .offset = offset, .length = length, .state = state});
    return LAST(&volume->structures);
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

static struct fact *find_fact(const struct facts *facts, const char *key)
{
    EACH (fact, facts)
        if (strcmp(fact->key, key) == 0)
            return fact;
    return NULL;
}

static void put_fact(struct pool *pool, struct facts *facts, struct fact fact)
{
    struct fact *known = find_fact(facts, fact.key);
    if (known)
        *known = fact;
    else
        PUSH(pool, facts, fact);
}

void fact_set(struct pool *pool, struct facts *facts, const char *key, uint64_t number)
{
    put_fact(pool, facts, (struct fact){.key = key, .number = number});
}

void fact_set_text(struct pool *pool, struct facts *facts, const char *key, const char *text)
{
    put_fact(pool, facts, (struct fact){.key = key, .text = text_escape(pool, text, strlen(text), "")});
}

uint64_t fact_number(const struct facts *facts, const char *key, uint64_t fallback)
{
    const struct fact *fact = find_fact(facts, key);
    return fact && !fact->text ? fact->number : fallback;
}

const char *fact_text(const struct facts *facts, const char *key)
{
    const struct fact *fact = find_fact(facts, key);
    return fact ? fact->text : NULL;
}

void facts_store_fields(struct pool *pool, struct facts *facts, const struct fact_field *fields,
                        const void *from)
{
    for (; fields->key; fields++) {
        uint32_t value = 0;
        memcpy(&value, (const char *)from + fields->member, sizeof value);
        fact_set(pool, facts, fields->key, value);
    }
}

bool facts_load_fields(const struct facts *facts, const struct fact_field *fields, void *into)
{
    for (; fields->key; fields++) {
        uint64_t number = fact_number(facts, fields->key, NOWHERE);
        uint32_t value = (uint32_t)number;
        if (value != number)
            return false;
        memcpy((char *)into + fields->member, &value, sizeof value);
    }
    return true;
}
