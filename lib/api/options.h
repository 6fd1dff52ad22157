/* What the user asked for, and the way back to the user: progress, notices and interruption. */
#ifndef LIB_API_OPTIONS_H
#define LIB_API_OPTIONS_H

#include <pthread.h>
#include <stdatomic.h>

#include "lib/base/ranges.h"

struct words {
    const char **at;
    size_t count;
    size_t capacity;
};

/* A file is selected if it passes every filter that is set, and any one value of each. */
struct filter {
    struct words paths;
    struct words types;
    unsigned states;   /* a bit for each enum salvor_state */
    unsigned grades;   /* a bit for each enum grade; they are further values of `states` */
    bool mended;       /* and so is this; as in the summary, a mended copy has none of the grades */
    unsigned contents; /* a bit for each enum salvor_content */
    unsigned origins;  /* a bit for each enum salvor_origin */
    uint64_t min_size;
    uint64_t max_size;
    struct ranges places;
};

struct salvor_options {
    struct pool pool;
    const char *mapfile;
    const char *source;    /* where the source of a case has moved to */
    const char *reference; /* a finished film with the settings of an unfinished one */
    const char *codepage;
    const char *timezone;
    unsigned jobs; /* 0 for one a core */
    bool quick;
    bool deep;
    bool sha256;
    unsigned hashes; /* a bit for each enum hash */
    bool by_date;
    bool resume;
    bool force;
    bool renumber;
    bool colour;
    bool verbose;
    uint64_t width;      /* of the terminal, in columns; 0 to break no line */
    uint64_t image_size; /* of an image made from a folder; 0 for one that fits */
    struct filter filter;

    const char *prepared_folder; /* passed salvor_prepare_folder(), and so is ours to fill */
    bool created_folder;
    struct spool *spool; /* see spool.h; or NULL */

    salvor_progress_fn *on_progress;
    void *progress_context;
    salvor_notice_fn *on_notice;
    void *notice_context;
    salvor_message_fn *on_message;
    void *message_context;
    atomic_bool interrupted;
    atomic_bool halted; /* the source has gone during this call */
    pthread_mutex_t progress_lock;
    const char *step;
    uint64_t step_done;
    uint64_t step_total;
};

bool is_interrupted(const salvor_options *options);
/* SALVOR_ERROR_INTERRUPTED once the user has asked to stop, and SALVOR_ERROR_IO once the source has gone. */
enum salvor_status check_interrupt(const salvor_options *options);
/* Ends the current call as an interruption would, because the source no longer answers. */
void halt_call(const salvor_options *options);
bool is_halted(const salvor_options *options);

void progress_begin(salvor_options *options, const char *step, uint64_t total);
/* Safe from any thread. */
void progress_add(salvor_options *options, uint64_t done);
PRINTF_LIKE(2) void notice(const salvor_options *options, const char *format, ...);
PRINTF_LIKE(2) void warn_user(const salvor_options *options, const char *format, ...);

#endif
