/* The rows in mended/ of films and sounds. They are made of the source's runs, and of literals for what is
 * new. */
#ifndef CARVE_FILMS_COPY_H
#define CARVE_FILMS_COPY_H

#include "lib/media/movie.h"

/* An empty one, named after the broken file. */
struct file *copy_new(salvor_case *found, struct file *broken, const char *extension);
/* A new index, and behind it what `runs` hold of the movie's samples. */
struct file *copy_of_movie(salvor_case *found, struct file *broken, const struct movie *movie,
                           const struct runs *runs);

/* cut.c: for a film whose index is in front and whose end is missing. False if the file has no index of
 * samples. */
bool mend_cut_film(salvor_case *found, struct file *broken, struct view *view);

#endif
