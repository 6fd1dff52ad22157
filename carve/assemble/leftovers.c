/* Rows whose content could not lead the way: their first guess stands, unless a settled file is in its way.
 */
#include "carve/assemble/solver.h"

/* A piece of a file that the solver has settled. */
struct settled_run {
    struct range place;
    const struct file *file;
};

struct settled_runs {
    struct settled_run *at;
    size_t count;
    size_t capacity;
};

static int by_place(const void *left, const void *right)
{
    const struct settled_run *a = left;
    const struct settled_run *b = right;
    return a->place.end != b->place.end ? ORDER(a->place.end, b->place.end)
                                        : ORDER(a->file->linked, b->file->linked);
}

static uint64_t place_end(const void *item)
{
    return ((const struct settled_run *)item)->place.end;
}

static struct settled_runs list_settled(struct pool *pool, const salvor_case *found)
{
    struct settled_runs settled = {0};
    EACH_OF (volume, &found->volumes)
        EACH_OF (file, &volume->files)
            EACH (run, &file->runs)
                if (file->inferred && file->content == SALVOR_WHOLE && !file->mended_from)
                    PUSH(pool, &settled,
                         (struct settled_run){{run->offset, run->offset + run->length}, file});
    SORT(&settled, by_place);
    return settled;
}

/* The first settled file that a guess runs into, and at which position; or NULL. */
static const struct file *first_obstacle(const struct settled_runs *settled, const struct file *file,
                                         uint64_t *position)
{
    EACH (run, &file->runs) {
        size_t index = FIRST_ENDING_AFTER(settled, place_end, run->offset);
        if (index == settled->count || settled->at[index].place.start >= run->offset + run->length)
            continue;
        *position = run->position + (MAX(settled->at[index].place.start, run->offset) - run->offset);
        return settled->at[index].file;
    }
    return NULL;
}

static bool go_round(const struct board *board, struct file *file, uint64_t clear)
{
    SCRATCH(scratch);
    struct runs around = {0};
    runs_add_slice(&scratch, &around, 0, &file->runs, 0, round_down(clear, file->lead.grid.block_size));
    if (!around.count)
        return false;
    board_go_on(board, &file->lead.grid, &scratch, &around, file->size);
    if (runs_end(&around) < file->size)
        return false;
    file->runs.count = 0;
    runs_add_slice(&file->volume->pool, &file->runs, 0, &around, 0, file->size);
    file_infer(file, "it steps over blocks that belong to other files by their content");
    return true;
}

/* A chain without an entry is no file of its own if a file of the volume has turned out to hold all of it. */
static bool is_absorbed(const struct board *board, const struct file *file, const struct file *obstacle)
{
    EACH (run, &file->runs)
        if (board_next_block(board, &file->lead.grid, run->offset) < run->offset + run->length)
            return false;
    return !file->record && (obstacle->linked || !file->linked);
}

static void guess_anew(const struct board *board, const struct settled_runs *settled, struct file *file)
{
    uint64_t position = 0;
    const struct file *obstacle = first_obstacle(settled, file, &position);
    if (!obstacle)
        return;
    file->discarded = is_absorbed(board, file, obstacle);
    bool is_newer = file_written_at(file) != NO_TIME && file_written_at(obstacle) > file_written_at(file);
    bool may_go_round = !file->flaws.count && !file->lead.size_is_open && (file->linked || !is_newer);
    if (!may_go_round || !go_round(board, file, position))
        file_flaw_where(file, &board->taken, file->linked ? FLAW_SHARED : FLAW_OVERWRITTEN);
}

void solver_guess_anew(struct solver *solver)
{
    SCRATCH(scratch);
    struct settled_runs settled = list_settled(&scratch, solver->found);
    EACH_OF (volume, &solver->found->volumes) {
        EACH_OF (file, &volume->files)
            if (file_is_guessed(file))
                guess_anew(&solver->board, &settled, file);
        volume_drop_discarded(volume);
    }
}
