#include "lib/case/paths.h"

#include "lib/base/limits.h"
#include "lib/base/map.h"
#include "lib/base/text.h"

enum {
    LONGEST_OUTPUT_NAME = 255,
    /* The most that a name can add to the path of its folder. */
    LONGEST_STEP = LONGEST_OUTPUT_NAME + 1,
};

enum area {
    AREA_FILES,
    AREA_DELETED,
    AREA_LOST,
    AREA_CARVED,
    AREA_OBJECTS,
    AREA_MENDED,
    AREA_COUNT,
};

/* A folder of the output. One folder of the volume may appear in several areas. */
struct place {
    const char *path;
    unsigned depth;
};

struct namer {
    struct volume *volume;
    bool portable;
    struct pool *scratch;
    struct map taken; /* names within each place; the value is the last number tried after the name */
    struct map known; /* a folder's id and an area, to an index in `places` plus one */
    VEC(struct place *) places;
    struct place tops[AREA_COUNT];
};

static enum area area_of(const struct file *file)
{
    static const enum area areas[] = {
        [SALVOR_LIVE] = AREA_FILES,
        [SALVOR_DELETED] = AREA_DELETED,
        [SALVOR_ORPHAN] = AREA_LOST,
        [SALVOR_CARVED] = AREA_CARVED,
    };
    if (file->mended_from)
        return AREA_MENDED;
    return file->kind == KIND_OBJECT && file->origin == SALVOR_LIVE ? AREA_OBJECTS : areas[file->origin];
}

static const char *safe_name(const struct namer *namer, struct pool *pool, const struct file *file)
{
    /* The name is escaped again, since the user may have edited it. */
    const char *name = text_escape_name(pool, file->name, strlen(file->name));
    if (!*name)
        return "unnamed";
    if (strncmp(name, UNFINISHED_PREFIX, strlen(UNFINISHED_PREFIX)) == 0)
        name = pool_format(pool, "%%2E%s", name + 1);
    if (!namer->portable)
        return name;
    name = text_escape(pool, name, strlen(name), "\"*:<>?\\|");
    size_t last = strlen(name) - 1;
    if (name[last] == '.' || name[last] == ' ')
        name = pool_format(pool, "%.*s%%%02X", (int)last, name, (unsigned)name[last]);
    return name;
}

static size_t *name_counter(struct namer *namer, struct pool *pool, const struct place *place,
                            const char *name)
{
    return map_at_name(namer->scratch, &namer->taken, place, namer->portable ? text_upper(pool, name) : name);
}

/* The first file keeps a name; later ones get "~2", "~3" and so on before the extension. */
static const char *claim_path(struct namer *namer, const struct place *place, const struct file *file)
{
    SCRATCH(scratch);
    const char *wanted =
        text_with_suffix(&scratch, safe_name(namer, &scratch, file), "", LONGEST_OUTPUT_NAME);
    const char *name = wanted;
    while (*name_counter(namer, &scratch, place, name)) {
        size_t number = ++*name_counter(namer, &scratch, place, wanted);
        name = text_with_suffix(&scratch, wanted, pool_format(&scratch, "~%zu", number), LONGEST_OUTPUT_NAME);
    }
    *name_counter(namer, &scratch, place, name) = 1;
    return pool_format(&namer->volume->pool, "%s/%s", place->path, name);
}

static struct place *known_place(const struct namer *namer, const struct file *folder, enum area area)
{
    size_t index = map_get(&namer->known, folder->id * AREA_COUNT + area);
    return index ? namer->places.at[index - 1] : NULL;
}

static struct place *add_place(struct namer *namer, const struct place *above, struct file *folder,
                               enum area area)
{
    if (above->depth >= LIMIT_PATH_DEPTH || strlen(above->path) + 2 * LONGEST_STEP > LIMIT_PATH_SIZE) {
        above = &namer->tops[AREA_LOST];
        if (!namer->volume->findings_of[FINDING_PATH_TOO_DEEP])
            volume_report(namer->volume, FINDING_PATH_TOO_DEEP, file_offset(folder), folder,
                          "Folders nest deeper than %d levels or %d bytes of path.", LIMIT_PATH_DEPTH,
                          LIMIT_PATH_SIZE);
    }
    struct place *place = NEW(namer->scratch, struct place);
    *place = (struct place){claim_path(namer, above, folder), above->depth + 1};
    PUSH(namer->scratch, &namer->places, place);
    *map_at(namer->scratch, &namer->known, folder->id * AREA_COUNT + area) = namer->places.count;
    return place;
}

/* Where `folder` appears in an area. Names it, and the folders above it, on first use. */
static const struct place *place_of(struct namer *namer, struct file *folder, enum area area)
{
    SCRATCH(scratch);
    struct files unnamed = {0};
    const struct place *place = NULL;
    for (; !place && folder && folder->kind != KIND_ROOT; folder = folder->parent) {
        place = known_place(namer, folder, area);
        if (!place)
            PUSH(&scratch, &unnamed, folder);
    }
    if (!place)
        place = &namer->tops[area];
    for (; unnamed.count; unnamed.count--)
        place = add_place(namer, place, *LAST(&unnamed), area);
    return place;
}

void paths_assign(struct volume *volume, bool portable)
{
    static const char *const area_names[AREA_COUNT] = {"files",  "deleted", "lost",
                                                       "carved", "objects", "mended"};
    SCRATCH(scratch);
    struct namer namer = {.volume = volume, .portable = portable, .scratch = &scratch};
    for (size_t area = 0; area < AREA_COUNT; area++)
        namer.tops[area].path = volume->number
                                    ? pool_format(&volume->pool, "vol%u/%s", volume->number, area_names[area])
                                    : area_names[area];
    /* A file that is gone must not push one of the same name that is still there to "~2". */
    for (int lost = 0; lost <= 1; lost++) {
        EACH_OF (file, &volume->files) {
            if ((file->flaws.count && !file->runs.count) != lost)
                continue;
            enum area area = area_of(file);
            file->output = file_is_folder(file)
                               ? place_of(&namer, file, area)->path
                               : claim_path(&namer, place_of(&namer, file->parent, area), file);
        }
    }
}
