#include "report/summary/shelves.h"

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

/* Surveyors call a folder whose name is lost after its first cluster or sector. */
static const char *nameless_folder_in(struct pool *pool, const char *path)
{
    static const char start[] = "/folder-";
    for (const char *at = path; (at = strstr(at, start)); at++) {
        size_t digits = strspn(at + strlen(start), "0123456789");
        if (digits && at[strlen(start) + digits] == '/')
            return pool_format(pool, "%.*s", (int)(strlen(start) + digits), at + 1);
    }
    return NULL;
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
        if (file->origin != SALVOR_ORPHAN)
            continue;
        shelf->good[genre_of(file)] += grade_of(found, file) == GRADE_GOOD;
        if (!shelf->nameless_folder)
            shelf->nameless_folder = nameless_folder_in(pool, file->output);
    }
    if (found->sorted_by_date)
        PUSH(pool, &shelves, (struct shelf){BY_DATE_FOLDER, found->sorted_by_date});
    return shelves;
}

/* Owners take "lost" for the fate of the files, and pass the folder over. */
static const char *reassurance(struct pool *pool, const struct shelf *shelf)
{
    size_t photos = shelf->good[GENRE_PHOTO];
    size_t films = shelf->good[GENRE_FILM];
    const char *text = "";
    if (photos || films)
        text = pool_format(pool, ". Do look here: it holds %s%s%s",
                           photos ? counted(pool, photos, "good photo") : "", photos && films ? " and " : "",
                           films ? counted(pool, films, "good film") : "");
    if (!shelf->nameless_folder)
        return text;
    return pool_format(pool, "%s. A folder such as %s has lost only its name, and has a number instead", text,
                       shelf->nameless_folder);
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
    const char *more = reassurance(pool, shelf);
    return pool_format(pool, "%s%s%s%s", counted(pool, shelf->files, "file"), meaning, more,
                       *more ? "." : "");
}
