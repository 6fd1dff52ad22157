#include "lib/case/filter.h"

#include <fnmatch.h>
#include <strings.h>

#include "lib/base/bytes.h"
#include "lib/base/text.h"
#include "lib/case/grades.h"

/* A pattern may match from any component of the path on, and selects all below a folder that it matches. */
static bool path_matches(const char *pattern, const char *path)
{
    char trimmed[MESSAGE_SIZE];
    pattern += strncmp(pattern, "./", 2) == 0 ? 2 : strspn(pattern, "/");
    size_t size = strlen(pattern);
    while (size && pattern[size - 1] == '/')
        size--;
    if (size < sizeof trimmed) {
        memcpy(trimmed, pattern, size);
        trimmed[size] = '\0';
        pattern = trimmed;
    }
    for (const char *tail = path; tail; tail = strchr(tail, '/') ? strchr(tail, '/') + 1 : NULL) {
        bool literally = strncmp(tail, pattern, size) == 0 && (!tail[size] || tail[size] == '/');
        if (!size || literally || fnmatch(pattern, tail, FNM_CASEFOLD | FNM_LEADING_DIR) == 0)
            return true;
    }
    return false;
}

/* Everyday words for types whose media type says something else. */
static const char *usual_word(const char *word)
{
    static const char *const synonyms[][2] = {
        {"jpg", "jpeg"},       {"tif", "tiff"},           {"photo", "image"},    {"photos", "image"},
        {"images", "image"},   {"videos", "video"},       {"mov", "quicktime"},  {"mp3", "audio/mpeg"},
        {"mpg", "video/mpeg"}, {"avi", "x-msvideo"},      {"mkv", "x-matroska"}, {"txt", "text/plain"},
        {"gz", "gzip"},        {"sqlite", "vnd.sqlite3"},
    };
    for (size_t i = 0; i < COUNT_OF(synonyms); i++)
        if (strcasecmp(word, synonyms[i][0]) == 0)
            return synonyms[i][1];
    return word;
}

/* "films" and "film", as the summary counts them. */
static bool names_genre(const char *word, enum genre genre)
{
    const char *name = genre_names.names[genre];
    return strlen(word) + 1 >= strlen(name) && strncasecmp(word, name, strlen(word)) == 0;
}

/* "image/jpeg", "image", "jpeg" and the extension "jpg" all select a JPEG photo. */
static bool type_matches(const char *word, const struct file *file)
{
    word += *word == '.';
    if (strcasecmp(word, text_extension(file->name)) == 0 || names_genre(word, genre_of(file)))
        return true;
    const char *slash = file->type ? strchr(file->type, '/') : NULL;
    if (!slash)
        return false;
    word = usual_word(word);
    const char *subtype = slash + 1;
    return fnmatch(word, file->type, FNM_CASEFOLD | FNM_LEADING_DIR) == 0 || strcasecmp(word, subtype) == 0 ||
           (strncmp(subtype, "x-", 2) == 0 && strcasecmp(word, subtype + 2) == 0);
}

static bool touches(const struct ranges *places, const struct file *file)
{
    EACH (run, &file->runs)
        if (ranges_overlap(places, run->offset, run->offset + run->length))
            return true;
    return false;
}

bool filter_is_empty(const struct filter *filter)
{
    return !filter->paths.count && !filter->types.count && !filter->states && !filter->grades &&
           !filter->mended && !filter->contents && !filter->origins && !filter->min_size &&
           filter->max_size == UINT64_MAX && !filter->places.count;
}

bool filter_selects_content(const struct filter *filter, const struct file *file)
{
    if (file->size < filter->min_size || file->size > filter->max_size)
        return false;
    EACH_OF (word, &filter->types)
        if (type_matches(word, file))
            return true;
    return !filter->types.count;
}

/* No bit at all stands for every value. */
static bool allows(unsigned bits, unsigned value)
{
    return !bits || bits & 1U << value;
}

static bool allows_state(const struct filter *filter, enum salvor_state state, bool allows_grade)
{
    return (!filter->states && !filter->grades && !filter->mended) || filter->states & 1U << state ||
           allows_grade;
}

bool filter_selects(const struct filter *filter, const struct file *file)
{
    bool allows_grade = file->mended_from ? filter->mended : filter->grades & 1U << file_grade(file);
    if (!allows_state(filter, file->state, allows_grade) || !allows(filter->contents, file->content) ||
        !allows(filter->origins, file->origin) || (filter->places.count && !touches(&filter->places, file)) ||
        !filter_selects_content(filter, file))
        return false;
    EACH_OF (pattern, &filter->paths)
        if (path_matches(pattern, file->output))
            return true;
    return !filter->paths.count;
}

bool filter_wants_lost_files(const struct filter *filter)
{
    return allows(filter->origins, SALVOR_LIVE) &&
           allows_state(filter, SALVOR_LOST, filter->grades & 1U << GRADE_GONE) &&
           allows(filter->contents, SALVOR_UNCHECKED);
}

bool filter_extracts(const struct filter *filter, const struct file *file)
{
    if (file_is_folder(file))
        return file->kind == KIND_FOLDER && file->linked && filter_is_empty(filter);
    return file->state != SALVOR_LOST && filter_selects(filter, file);
}
