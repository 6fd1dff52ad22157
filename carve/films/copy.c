#include "carve/films/copy.h"

#include "lib/base/text.h"

struct file *copy_new(salvor_case *found, struct file *broken, const char *extension)
{
    SCRATCH(scratch);
    size_t old_extension = strlen(text_extension(broken->name));
    int stem = (int)(strlen(broken->name) - old_extension - (old_extension > 0));
    struct file *copy = file_new(found->volumes.at[0], NULL, KIND_FILE, SALVOR_CARVED,
                                 pool_format(&scratch, "%.*s-mended.%s", stem, broken->name, extension));
    copy->mended_from = broken;
    copy->modified = broken->modified;
    return copy;
}

struct file *copy_of_movie(salvor_case *found, struct file *broken, const struct movie *movie,
                           const struct runs *runs)
{
    SCRATCH(scratch);
    struct range media = movie_extent(movie);
    struct buffer head = movie_write(&scratch, movie);
    struct file *copy = copy_new(found, broken, movie->is_quicktime ? "mov" : "mp4");
    file_add_literal(copy, 0, head.at, head.count);
    runs_add_slice(&copy->volume->pool, &copy->runs, head.count, runs, media.start, media.end - media.start);
    copy->size = head.count + media.end - media.start;
    return copy;
}
