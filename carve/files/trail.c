#include "carve/files/trail.h"

enum {
    /* That of a deflate stream takes 40 KiB. */
    MOST_WAYPOINTS = 256
};

static void release(struct waypoint *waypoint)
{
    pool_clear(&waypoint->pool);
    pool_release(waypoint);
}

void trail_close(struct trail *trail)
{
    EACH_OF (waypoint, &trail->waypoints)
        pool_clear(&waypoint->pool);
    pool_clear(&trail->pool);
}

void trail_rewind(struct trail *trail, uint64_t position)
{
    size_t kept = 0;
    EACH_OF (waypoint, &trail->waypoints) {
        if (waypoint->horizon > position)
            release(waypoint);
        else
            trail->waypoints.at[kept++] = waypoint;
    }
    trail->waypoints.count = kept;
    trail->doubts.count = 0;
    trail->rater = NULL;
}

void trail_forget(struct trail *trail, const void *kind, uint64_t start)
{
    for (; trail && trail->waypoints.count; trail->waypoints.count--) {
        struct waypoint *last = *LAST(&trail->waypoints);
        if (last->kind != kind || last->start != start)
            return;
        release(last);
    }
}

static bool are_of_one_walk(const struct waypoint *a, const struct waypoint *b)
{
    return a->kind == b->kind && a->start == b->start;
}

/* A search seldom goes far back, so the older half loses every other waypoint. A walk keeps its first and
 * last. */
static void thin_out(struct trail *trail)
{
    struct waypoint **all = trail->waypoints.at;
    size_t kept = 0;
    size_t count = trail->waypoints.count;
    for (size_t i = 0; i < count; i++) {
        if (i % 2 && i < count / 2 && are_of_one_walk(all[kept - 1], all[i]) &&
            are_of_one_walk(all[i], all[i + 1]))
            release(all[i]);
        else
            all[kept++] = all[i];
    }
    trail->waypoints.count = kept;
}

struct waypoint *trail_add(struct trail *trail, const void *kind, uint64_t start, uint64_t horizon,
                           const void *state, size_t size)
{
    if (trail->waypoints.count % MOST_WAYPOINTS == MOST_WAYPOINTS - 1)
        thin_out(trail);
    struct waypoint *waypoint = NEW(&trail->pool, struct waypoint);
    *waypoint = (struct waypoint){kind, start, horizon};
    PUSH(&trail->pool, &trail->waypoints, waypoint);
    waypoint->state = pool_copy(&waypoint->pool, state, size);
    return waypoint;
}

const struct waypoint *trail_last(const struct trail *trail, const void *kind, uint64_t start)
{
    for (size_t i = trail ? trail->waypoints.count : 0; i--;)
        if (trail->waypoints.at[i]->kind == kind && trail->waypoints.at[i]->start == start)
            return trail->waypoints.at[i];
    return NULL;
}

static uint64_t doubt_end(const void *item)
{
    return ((const struct doubt *)item)->position + 1;
}

float trail_doubt_at(const struct trail *trail, uint64_t position)
{
    size_t index = FIRST_ENDING_AFTER(&trail->doubts, doubt_end, position);
    return index < trail->doubts.count && trail->doubts.at[index].position == position
               ? trail->doubts.at[index].weight
               : DOUBT_REFUSED;
}

bool trail_has_joint(const struct view *view, uint64_t first, uint64_t last)
{
    const struct runs *runs = view->content.runs;
    if (!view->trail)
        return false;
    return runs_find(runs, first) != runs_find(runs, last) ||
           (view->trail->rival_joints &&
            ranges_overlap(view->trail->rival_joints, runs_offset(runs, first) + 1,
                           runs_offset(runs, last) + 1));
}

void trail_save(struct view *view, const void *kind, uint64_t horizon, const void *state, size_t size)
{
    const struct waypoint *last = trail_last(view->trail, kind, 0);
    if (view->trail && horizon <= view->size && (!last || horizon >= last->horizon + view->trail->block_size))
        trail_add(view->trail, kind, 0, horizon, state, size);
}

void trail_resume(struct view *view, const void *kind, void *state, size_t size)
{
    const struct waypoint *last = trail_last(view->trail, kind, 0);
    if (last)
        memcpy(state, last->state, size);
}
