/*
 * libsalvor: scan a damaged card or disk image, list what was on it, extract the files and rebuild
 * the volumes.
 *
 * Every type is opaque and the interface only grows. A call that can fail returns a status and leaves
 * a message in salvor_error(). The library never prints, prompts or exits. Strings and handles that a
 * case returns belong to that case. One thread at a time may use a case; `options` may be NULL.
 */
#ifndef SALVOR_H
#define SALVOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct salvor_options salvor_options;
typedef struct salvor_case salvor_case;
typedef struct salvor_volume salvor_volume;
typedef struct salvor_file salvor_file;
typedef struct salvor_finding salvor_finding;
typedef struct salvor_browser salvor_browser;

enum salvor_status {
    SALVOR_OK = 0,
    SALVOR_ERROR_USAGE = 1,       /* an option or argument makes no sense */
    SALVOR_ERROR_IO = 2,          /* the system refused to open, read or write something */
    SALVOR_ERROR_INPUT = 3,       /* a source, mapfile, case or undo file cannot be used */
    SALVOR_ERROR_REFUSED = 4,     /* going on could destroy data */
    SALVOR_ERROR_NO_ROOM = 5,     /* the repair does not fit in the volume */
    SALVOR_ERROR_MEMORY = 6,      /* memory ran out; the call has released what it held */
    SALVOR_ERROR_INTERRUPTED = 7, /* salvor_interrupt() was called */
};

enum salvor_state {
    SALVOR_INTACT = 0,   /* consistent metadata leads to it, all was read, and nothing is broken */
    SALVOR_INFERRED = 1, /* its place or length had to be deduced */
    SALVOR_PARTIAL = 2,  /* some bytes are unread, cut off, overwritten, shared or broken */
    SALVOR_LOST = 3,     /* it existed, and no byte of it is left */
};

/* What a file's bytes showed. */
enum salvor_content {
    SALVOR_UNCHECKED = 0, /* nothing can vouch for it, or nothing was asked to */
    SALVOR_WHOLE = 1,     /* its format vouches for its payload, and every check held */
    SALVOR_BROKEN = 2,    /* a check failed */
};

enum salvor_origin {
    SALVOR_LIVE = 0,
    SALVOR_DELETED = 1,
    SALVOR_ORPHAN = 2,
    SALVOR_CARVED = 3,
};

const char *salvor_version(void);

/* The cause of the calling thread's last failure, safe to show on a terminal. */
const char *salvor_error(void);
/* The end of that message, if the call has left work half done and says what to do about it; or NULL. */
const char *salvor_error_advice(void);

/*
 * How many bytes of `text` make up its first line, if that is to end with a word and within `columns`. A word
 * that is wider stays whole. Colour escapes take no room.
 */
size_t salvor_line_length(const char *text, unsigned columns);

/* Options */

/* Called from one thread at a time, not always the caller's. `total` is 0 where it is unknown. */
typedef void salvor_progress_fn(void *context, const char *step, uint64_t done, uint64_t total);
/* Receives one line that the user should see, such as the new name of a renamed file. */
typedef void salvor_notice_fn(void *context, const char *line);

enum salvor_message_kind {
    SALVOR_MESSAGE_NOTE = 0,
    SALVOR_MESSAGE_WARNING = 1, /* as a notice, it starts with "warning: " */
};

/* Receives the same lines as the notice callback, each with its kind in place of a prefix. */
typedef void salvor_message_fn(void *context, enum salvor_message_kind kind, const char *line);

/* Returns NULL when memory has run out. */
salvor_options *salvor_options_new(void);
void salvor_options_free(salvor_options *options);

/*
 * Sets an option by its name on the command line. Switches take a NULL value; filters may be repeated.
 *   reading    mapfile, source, codepage, timezone, jobs, quick or deep, reference, sha256, resume
 *   filters    path, state, content, origin, type, min-size, max-size, at
 *   writing    force, hash, by-date, renumber, size
 *   terminal   colour, verbose, width
 */
enum salvor_status salvor_options_set(salvor_options *options, const char *name, const char *value);
void salvor_options_on_progress(salvor_options *options, salvor_progress_fn *callback, void *context);
void salvor_options_on_notice(salvor_options *options, salvor_notice_fn *callback, void *context);
void salvor_options_on_message(salvor_options *options, salvor_message_fn *callback, void *context);

/* Stops every call that uses these options. Safe in a signal handler and from any thread. */
void salvor_interrupt(salvor_options *options);

/* Making and opening cases */

/*
 * Reads `source` once, into a sparse `image` and a mapfile of GNU ddrescue's that is named like it, with this
 * suffix. Scan the image with that mapfile. The option "resume" goes on with an earlier copy; none is
 * replaced.
 */
#define SALVOR_MAP_SUFFIX ".map"
enum salvor_status salvor_image(const char *source, const char *image, salvor_options *options);

/* Finds everything on `source` and stores it at `case_path`, or only in memory if that is NULL. */
enum salvor_status salvor_scan(const char *source, const char *case_path, salvor_options *options,
                               salvor_case **result);
/* Like salvor_scan(), but ignores volumes and finds files by their content alone. */
enum salvor_status salvor_carve(const char *source, const char *case_path, salvor_options *options,
                                salvor_case **result);
/*
 * Finds the damage quickly, and checks content only with the option "deep". The case is fit for a rebuild,
 * but may lack deleted and carved files.
 */
enum salvor_status salvor_check(const char *source, salvor_options *options, salvor_case **result);

/* Whether `path` is an SQLite file that claims to be a case database. */
bool salvor_is_case(const char *path);
enum salvor_status salvor_open(const char *case_path, salvor_options *options, salvor_case **result);
void salvor_close(salvor_case *found);

/* What a case holds. An index past the end gives NULL. */

size_t salvor_volume_count(const salvor_case *found);
const salvor_volume *salvor_volume_at(const salvor_case *found, size_t index);
const char *salvor_volume_format(const salvor_volume *volume);
uint64_t salvor_volume_offset(const salvor_volume *volume);
uint64_t salvor_volume_length(const salvor_volume *volume);

/* Whether the positions of its entries matter, so that a rebuild puts each in its slot. */
bool salvor_volume_has_slots(const salvor_volume *volume);

/* Fails, and names the cause, unless some volume has slot files where its driver looks for them. */
enum salvor_status salvor_expect_slots(const salvor_case *found);
/*
 * What a rebuild leaves for a person to settle: slot files that must leave their folder though no other holds
 * what they do, those that it makes again under a guessed name, and entry points that lead nowhere.
 */
size_t salvor_unsettled_slot_count(const salvor_case *found);

size_t salvor_file_count(const salvor_case *found);
const salvor_file *salvor_file_at(const salvor_case *found, size_t index);
/* Relative to the output folder, such as "vol1/files/DCIM/IMG_0001.JPG". */
const char *salvor_file_path(const salvor_file *file);
uint64_t salvor_file_size(const salvor_file *file);
/* How many bytes extraction writes and salvor_read() gives. Less than the size if the end is missing. */
uint64_t salvor_file_stored_size(const salvor_file *file);
/* In seconds since 1970. False if the file has no such time. */
bool salvor_file_modified(const salvor_file *file, int64_t *time);
enum salvor_state salvor_file_state(const salvor_file *file);
enum salvor_content salvor_file_content(const salvor_file *file);
enum salvor_origin salvor_file_origin(const salvor_file *file);
/* Whether the file passes the filters in `options`. */
bool salvor_file_selected(const salvor_file *file, const salvor_options *options);
/*
 * How many live folders have lost entries, so that files may be missing from the list above. It is 0 if the
 * filters in `options` leave out lost live files.
 */
size_t salvor_lost_folder_count(const salvor_case *found, const salvor_options *options);

size_t salvor_finding_count(const salvor_case *found);
const salvor_finding *salvor_finding_at(const salvor_case *found, size_t index);
const char *salvor_finding_code(const salvor_finding *finding);
const char *salvor_finding_detail(const salvor_finding *finding);
bool salvor_finding_is_damage(const salvor_finding *finding);

/* Browsing: the tree that salvor_extract() would write, without writing it */

/* Opens the case's source, and honours the filters. The case and the options must outlive the browser. */
enum salvor_status salvor_browse(salvor_case *found, salvor_options *options, salvor_browser **result);
void salvor_browser_close(salvor_browser *browser);
/* Whether there is anything at `path`; "" is the top. Sets `file` to the file, or to NULL for a folder. */
bool salvor_lookup(const salvor_browser *browser, const char *path, const salvor_file **file);
/* The name of a folder's entry, with `file` set likewise. NULL past the last, or if there is no such folder.
 */
const char *salvor_folder_entry(const salvor_browser *browser, const char *folder, size_t index,
                                const salvor_file **file);
/*
 * Reads up to `size` bytes, and sets `count` to how many the file had. What is missing within the file, or
 * cannot be read, is zeros, as in an extracted file. Any number of threads may look and read at once.
 */
enum salvor_status salvor_read(const salvor_browser *browser, const salvor_file *file, uint64_t position,
                               void *bytes, size_t size, size_t *count);
/* Whether zeros stand in this part of the file for bytes that the medium has refused only since the scan. */
bool salvor_read_failed(const salvor_browser *browser, const salvor_file *file, uint64_t position,
                        size_t size);
/* The times that extraction gives the file or folder at `path`, in seconds since 1970. False if it gives
 * none. */
bool salvor_lookup_times(const salvor_browser *browser, const char *path, int64_t *modified,
                         int64_t *accessed);

/* Getting the data back */

/* Creates `folder` for what comes from `source`, or says why nothing may be written there. */
enum salvor_status salvor_prepare_folder(const char *folder, const char *source, salvor_options *options);
/*
 * Lets the next scan with these options copy files into the prepared folder while it reads them, so that a
 * salvor_extract() with the same options need not read them again. Copies that it does not use are removed.
 */
enum salvor_status salvor_copy_ahead(salvor_options *options);
/* Removes `folder` again if salvor_prepare_folder() created it and it is still empty. */
void salvor_abandon_folder(const char *folder, salvor_options *options);
/* Writes the selected files below `folder`, and records their digests in the case. */
enum salvor_status salvor_extract(salvor_case *found, const char *folder, salvor_options *options);
/*
 * Holds the selected files below `folder` against the digests in the case, and needs no source. Writes a line
 * to `stream` for each that is missing, differs or cannot be read. Counts those, and all that it looked for.
 */
enum salvor_status salvor_verify(salvor_case *found, const char *folder, FILE *stream,
                                 salvor_options *options, size_t *failed, size_t *total);

/*
 * Of the last extraction. If the folder refuses single files, all others are still written, and the call then
 * fails with SALVOR_ERROR_IO. A file that no longer has its recorded digest is written, and the digest stays.
 */
size_t salvor_unwritten_count(const salvor_case *found);
size_t salvor_changed_count(const salvor_case *found);

/* Writes a consistent copy of the source to `image`. */
enum salvor_status salvor_rebuild(salvor_case *found, const char *image, salvor_options *options);
/* Lists what a rebuild would change, and changes nothing. */
enum salvor_status salvor_rebuild_preview(salvor_case *found, FILE *stream, salvor_options *options);
/* Repairs the source itself, once `undo_path` is safely on disk. */
enum salvor_status salvor_rebuild_in_place(salvor_case *found, const char *undo_path,
                                           salvor_options *options);
/* Takes back a finished or half-finished repair in place. */
enum salvor_status salvor_undo(const char *undo_path, const char *target, salvor_options *options);
/* Makes the same checks, and lists what would be restored. */
enum salvor_status salvor_undo_preview(const char *undo_path, const char *target, FILE *stream,
                                       salvor_options *options);

/*
 * Writes the case in one of these formats:
 *   documents     yaml, html, dfxml
 *   of files      list, json, csv, bodyfile (all honour the filters)
 *   for people    findings, summary, slots (what a rebuild does to the slot files)
 */
enum salvor_status salvor_report(salvor_case *found, const char *format, FILE *stream,
                                 salvor_options *options);
/* The same, to a file that appears under `path` only once it is whole. */
enum salvor_status salvor_report_to_file(salvor_case *found, const char *format, const char *path,
                                         salvor_options *options);

#ifdef __cplusplus
}
#endif

#endif
