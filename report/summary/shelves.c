#include "report/summary/shelves.h"

#include <fnmatch.h>

#include "lib/case/paths.h"
#include "report/summary/words.h"

/* A volume's shelves lie in its own folder. */
static size_t shelf_length(const struct file *file)
{
    const char *slash = strchr(file->output, '/');
    const char *next = slash && file->volume->number ? strchr(slash + 1, '/') : NULL;
    slash = next ? next : slash;
    return slash ? (size_t)(slash + 1 - file->output) : 0;
}

static bool lies_in_nameless_folder(const char *path)
{
    return fnmatch("folder-[0-9]*/*", path, 0) == 0;
}

struct shelves shelves_of(struct pool *pool, const salvor_case *found)
{
    struct shelves shelves = {0};
    EACH_OF (file, &found->files) {
        if (!file->sha256)
            continue;
        size_t length = shelf_length(file);
        size_t past = shelves.count;
        while (past && (strncmp(shelves.at[past - 1].folder, file->output, length) != 0 ||
                        shelves.at[past - 1].folder[length]))
            past--;
        if (!past)
            PUSH(pool, &shelves, (struct shelf){pool_format(pool, "%.*s", (int)length, file->output)});
        struct shelf *shelf = past ? &shelves.at[past - 1] : LAST(&shelves);
        shelf->files++;
        shelf->has_nameless_folder |=
            file->origin == SALVOR_ORPHAN && lies_in_nameless_folder(file->output + length);
    }
    if (found->sorted_by_date)
        PUSH(pool, &shelves, (struct shelf){BY_DATE_FOLDER, found->sorted_by_date});
    return shelves;
}

const char *shelf_in_words(struct pool *pool, const struct shelf *shelf)
{
    static const char *const meanings[][2] = {
        {"files/", " that the card lists"},
        {"deleted/", " that had been deleted"},
        {"lost/", " that no folder leads to any more"},
        {"objects/", " joined from parts of others"},
        {"carved/", " found by content alone, without a name"},
        {"mended/", " made from what is left of a broken one"},
        {BY_DATE_FOLDER, " from above once more: the usable photos and films, by the day they were taken"},
    };
    const char *slash = strchr(shelf->folder, '/');
    const char *last = slash && slash[1] ? slash + 1 : shelf->folder;
    const char *meaning = "";
    for (size_t i = 0; i < COUNT_OF(meanings); i++)
        if (strcmp(last, meanings[i][0]) == 0)
            meaning = meanings[i][1];
    return pool_format(pool, "%s%s%s", counted(pool, shelf->files, "file"), meaning,
                       shelf->has_nameless_folder
                           ? "; each folder-NUMBER there has lost its name, which says nothing of its files"
                           : "");
}
