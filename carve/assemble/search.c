/*
 * The search for one file's pieces. It follows the file until its carver objects, and then tries to cut it
 * at a block before that place and go on elsewhere. Every cut and every sequel has a cost, the cheapest step
 * comes first, and a joint that the carver bears out earns its cost back.
 */
#include "carve/assemble/agenda.h"
#include "carve/assemble/film_referee.h"
#include "carve/assemble/sequels.h"
#include "carve/files/trail.h"

/* Costs are in doublings of unlikelihood. */
#define COST_OF_UNMARKED_CUT 3.0F /* where no other file is known to start */
#define COST_OF_QUIET_CUT 4.0F    /* before an end to which the carver had no objection */
#define COST_OF_SMOOTH_CUT 7.0F   /* where the picture or the stream shows no seam at all */
#define COST_OF_A_DOUBT 8.0F
#define COST_OF_SILENCE 1.0F /* a joint that nothing has borne out yet */
#define REWARD_FOR_PICTURE 5.0F
#define REWARD_FOR_ANCHOR 8.0F
#define REWARD_FOR_CHECKSUM 40.0F
/* Where sequels get a score, their order counts for this little. */
#define WEIGHT_OF_ORDER 0.3F
#define WEIGHT_OF_HINDSIGHT 0.05F
/* The search ends when all that is left is so much dearer than the best attempt. */
#define MOST_EXTRA_COST 24.0F
/* Only for a cut that costs no more than these are all resumptions tried, and far blocks. */
#define COST_OF_LIKELY_CUT 5.0F
#define COST_OF_SURE_CUT 2.5F

/* Of bytes walked, for one file. Every step of the search counts as some. */
#define BUDGET (96 * MIB)
#define BUDGET_FOR_LIKELY (12 * MIB)
#define BUDGET_FACTOR 8
/* A film has far more joints than a photo, and each one that a decoder has passed earns this. */
#define BUDGET_FOR_A_JOINT (32 * MIB)
#define WORK_OF_A_STEP (2 * KIB)
/* So near the end, too few rows follow for the carver itself to find a seam. */
#define LAST_BLOCKS 2
/* A walk first sees this much beyond a joint, since some look far ahead for an end. */
#define FIRST_REACH (4 * MIB)

/* A reading that has been walked, and is not complete. */
struct attempt {
    struct runs runs;
    uint64_t joint; /* its last; no cut comes before it */
    bool bare;      /* a joint where nothing can be checked was not the allocator's first choice */
    bool borne_out; /* all its joints are */
    float cost;
};

struct search {
    struct pool *pool;
    struct subject *subject;
    const struct board *board;
    enum depth depth;
    struct trail *trail;
    struct view view;
    struct view sequel;
    struct runs walked; /* what the trail is a trail of */
    struct agenda agenda;
    float least_cost;
    uint64_t work;
};

static uint64_t first_difference(const struct runs *a, const struct runs *b)
{
    for (size_t i = 0; i < MIN(a->count, b->count); i++) {
        if (a->at[i].offset != b->at[i].offset)
            return a->at[i].position;
        if (a->at[i].length != b->at[i].length)
            return a->at[i].position + MIN(a->at[i].length, b->at[i].length);
    }
    return MIN(runs_end(a), runs_end(b));
}

static struct runs runs_before(struct pool *pool, const struct runs *runs, uint64_t size)
{
    struct runs cut = {0};
    runs_add_slice(pool, &cut, 0, runs, 0, size);
    return cut;
}

static struct measure walk(struct search *search, const struct runs *runs, uint64_t on_trial)
{
    struct measure measure;
    trail_rewind(search->trail, first_difference(&search->walked, runs));
    search->trail->on_trial = on_trial;
    search->walked.count = 0;
    runs_add_slice(search->pool, &search->walked, 0, runs, 0, runs_end(runs));
    view_retarget(&search->view, &search->walked, runs_end(runs));
    carver_measure(&search->view, true, &measure);
    search->work += search->view.fetched + WORK_OF_A_STEP;
    return measure;
}

/* Lengthens the runs from `offset` on, for as long as there is room and the carver asks for more. */
static struct measure follow(struct search *search, struct runs *runs, uint64_t offset, uint64_t on_trial)
{
    uint64_t room = board_room_beside(search->board, &search->subject->grid, runs, offset);
    for (uint64_t reach = FIRST_REACH;; reach *= 4) {
        uint64_t length = MIN(room, reach);
        runs_add(search->pool, runs, runs_end(runs), offset, length);
        offset += length;
        room -= length;
        struct measure measure = walk(search, runs, on_trial);
        if (!room || (measure.complete ? measure.length : measure.fault) < runs_end(runs))
            return measure;
    }
}

/* Fills in what speaks for the joints. Returns false if the picture speaks against one. */
static bool weigh_joints(const struct search *search, struct reading *reading)
{
    const struct measure *measure = &reading->measure;
    reading->warrant = WARRANT_CHECKSUM;
    for (size_t i = 1; i < reading->runs.count; i++) {
        uint64_t joint = reading->runs.at[i].position;
        float doubt = trail_doubt_at(search->trail, joint);
        enum warrant warrant = measure->vouched && !measure->bare_end        ? WARRANT_CHECKSUM
                               : measure->vouched || joint < measure->anchor ? WARRANT_STRUCTURE
                                                                             : WARRANT_ORDER;
        if (doubt != DOUBT_REFUSED) {
            warrant = WARRANT_PICTURE;
            reading->doubt = MAX(reading->doubt, doubt);
        }
        reading->warrant = MIN(reading->warrant, joint < measure->proved ? WARRANT_CHECKSUM : warrant);
    }
    if (search->subject->carver->overlooks_joints && measure->vouched && reading->runs.count > 1)
        reading->warrant = measure->joints_decode ? WARRANT_DECODER : WARRANT_STRUCTURE;
    return reading->doubt < DOUBT_SERIOUS;
}

static void keep(struct search *search, struct reading reading)
{
    struct subject *subject = search->subject;
    pool_release(subject->best.runs.at);
    reading.measure.vouched &=
        reading.runs.count < 2 || reading.measure.joints_decode ||
        (!subject->carver->overlooks_joints && LAST(&reading.runs)->position < reading.measure.loose_start);
    subject->best = reading;
    subject->best.runs = runs_before(&subject->pool, &reading.runs, reading.measure.length);
}

/* A good prefix is better than a long guess, so it ends at the first block that is seriously in doubt. */
static void keep_prefix(struct search *search, const struct attempt *attempt, struct measure measure)
{
    EACH (doubt, &search->trail->doubts)
        if (doubt->weight >= DOUBT_SERIOUS && doubt->position < measure.length)
            measure.length = doubt->position;
    measure.complete = measure.vouched = false;
    measure.good = MIN(measure.good, measure.length);
    measure.sure = MIN(measure.sure, measure.length);
    SCRATCH(scratch);
    struct reading reading = {runs_before(&scratch, &attempt->runs, measure.length), measure};
    if (attempt->borne_out &&
        (measure.good > search->subject->best.measure.good || !search->subject->best.runs.count) &&
        weigh_joints(search, &reading) && reading.warrant > WARRANT_ORDER)
        keep(search, reading);
}

static float cost_of_cut(const struct search *search, const struct attempt *attempt,
                         const struct measure *measure, uint64_t cut)
{
    uint64_t size = runs_end(&attempt->runs);
    uint64_t block_size = search->trail->block_size;
    if (cut + block_size > size && measure->fault >= size)
        return 0;
    uint64_t offset = runs_offset(&attempt->runs, cut);
    bool marked =
        offsets_contain(&search->board->starts, offset) || runs_offset(&attempt->runs, cut - 1) + 1 != offset;
    float cost = 1.5F * cost_of_rank((measure->fault - cut) / block_size) +
                 (marked ? 0 : COST_OF_UNMARKED_CUT) + (measure->fault >= size ? COST_OF_QUIET_CUT : 0);
    float doubt = trail_doubt_at(search->trail, cut);
    if (ranges_contain(&search->board->rival_joints, offset))
        return 0;
    if (doubt == DOUBT_REFUSED)
        return cost + (carver_flows_into(search->subject->carver, search->board->source, offset)
                           ? COST_OF_SMOOTH_CUT
                           : 0);
    /* A block that breaks at once has too few units for a score. */
    float by_picture = MAX(0.0F, COST_OF_SMOOTH_CUT * (1 - doubt / DOUBT_SERIOUS));
    return measure->fault - cut < block_size ? MIN(cost, by_picture) : by_picture;
}

static void plan_cuts(struct search *search, const struct attempt *attempt, const struct measure *measure,
                      float cost)
{
    uint64_t block_size = search->trail->block_size;
    uint64_t first = round_up(MAX(attempt->joint + 1, measure->proved), block_size);
    for (uint64_t cut = first; cut <= measure->fault && cost < search->least_cost + MOST_EXTRA_COST;
         cut += block_size) {
        float own = cost_of_cut(search, attempt, measure, cut);
        float doubt = trail_doubt_at(search->trail, cut);
        bool rated = doubt != DOUBT_REFUSED;
        /* A sequel must fit better than the block that it replaces, unless that one broke off. */
        float bar = rated && measure->fault - cut >= block_size ? MIN(doubt, DOUBT_SERIOUS) : DOUBT_SERIOUS;
        agenda_add(search->pool, &search->agenda,
                   (struct step){cost + own, attempt, cut, NOWHERE, .base = cost + own, .cut_cost = own,
                                 .bar = bar});
        search->work += sizeof(struct step);
        cost += rated ? COST_OF_A_DOUBT * MAX(0.0F, doubt - DOUBT_SLIGHT) : 0;
    }
}

/* Another file's last blocks may end a picture by chance. A live entry knows better, and so may the picture.
 */
static bool is_disputed(const struct search *search, const struct reading *reading)
{
    const struct measure *measure = &reading->measure;
    if (reading->runs.count < 2)
        return false;
    bool has_shorter_entry = false;
    EACH_OF (file, &search->subject->claimants) {
        if (file->size == measure->length)
            return false;
        has_shorter_entry |=
            file->linked && file->record && !file->lead.size_is_open && file->size < measure->length;
    }
    EACH (doubt, &search->trail->doubts)
        if (doubt->weight >= DOUBT_SERIOUS && doubt->position >= measure->proved &&
            doubt->position < measure->length &&
            measure->length - doubt->position <= LAST_BLOCKS * search->trail->block_size)
            return true;
    return has_shorter_entry && measure->proved < measure->length;
}

/* Returns whether the attempt is the whole file. Otherwise it plans how to go on from it. */
static bool consider(struct search *search, struct attempt attempt, struct measure measure, float cost)
{
    SCRATCH(scratch);
    struct reading reading = {runs_before(&scratch, &attempt.runs, measure.length), measure,
                              .needs_size = attempt.bare};
    if (measure.complete && weigh_joints(search, &reading)) {
        bool disputed = is_disputed(search, &reading);
        reading.needs_size |= disputed;
        if (!disputed || !search->subject->best.measure.complete)
            keep(search, reading);
        if (!disputed)
            return true;
    }
    if (!search->subject->best.measure.complete)
        keep_prefix(search, &attempt, measure);
    search->least_cost = MIN(search->least_cost, cost);
    measure.fault = MIN(measure.fault, measure.complete ? measure.length : NOWHERE);
    attempt.cost = cost;
    plan_cuts(search, pool_copy(search->pool, &attempt, sizeof attempt), &measure, cost);
    return false;
}

static bool try_sequel(struct search *search, const struct step *step)
{
    const struct attempt *parent = step->attempt;
    struct attempt attempt = {runs_before(search->pool, &parent->runs, step->cut), step->cut, parent->bare};
    struct measure measure = follow(search, &attempt.runs, step->offset, step->cut);
    float doubt = trail_doubt_at(search->trail, step->cut);
    float cost = step->cost + COST_OF_SILENCE;
    bool borne_out = true;
    if (measure.proved > step->cut)
        cost = step->cost - REWARD_FOR_CHECKSUM;
    else if (doubt != DOUBT_REFUSED)
        cost = step->cost - REWARD_FOR_PICTURE + (step->rated ? 0 : COST_OF_A_DOUBT * MAX(doubt, 0.0F));
    else if (measure.anchor > step->cut)
        cost = step->cost - REWARD_FOR_ANCHOR;
    else
        borne_out = false;
    /* However unlikely a joint was, once it is borne out the search stays with it for a while. */
    if (borne_out && (doubt == DOUBT_REFUSED || doubt < DOUBT_SLIGHT))
        cost = MIN(cost, parent->cost + (step->cost - parent->cost) * WEIGHT_OF_HINDSIGHT - COST_OF_SILENCE);
    attempt.borne_out = measure.proved > step->cut ||
                        (parent->borne_out && borne_out && (doubt == DOUBT_REFUSED || doubt < DOUBT_SLIGHT));
    attempt.bare |= step->cut < measure.bare_end && !step->is_first_choice;
    bool goes_on = measure.complete || measure.fault >= step->cut + search->trail->block_size;
    if (goes_on && (doubt == DOUBT_REFUSED || doubt < DOUBT_SERIOUS))
        return consider(search, attempt, measure, cost);
    pool_release(attempt.runs.at);
    return false;
}

static float rate(struct search *search, const struct runs *runs, uint64_t offset)
{
    struct run run = {0, offset, board_room_beside(search->board, &search->subject->grid, runs, offset)};
    struct runs sequel = {&run, 1};
    view_retarget(&search->sequel, &sequel, run.length);
    float doubt = search->trail->rater(search->trail->rater_context, &search->sequel);
    search->work += WORK_OF_A_STEP;
    return doubt;
}

static enum tier tiers_for(const struct search *search, const struct step *step, bool rated)
{
    if (rated && step->cut_cost > COST_OF_LIKELY_CUT)
        return TIER_ALL_RESUMPTIONS;
    if (search->depth == DEPTH_LIKELY)
        return TIER_NEAR_BLOCKS;
    return rated && step->cut_cost > COST_OF_SURE_CUT ? TIER_FAR_BLOCKS : TIER_COUNT;
}

/* Turns one tier of a cut's sequels into steps, and leaves the next tier for later. */
static void list_sequels(struct search *search, struct step step)
{
    SCRATCH(scratch);
    struct runs runs = runs_before(&scratch, &step.attempt->runs, step.cut);
    walk(search, &runs, NOWHERE);
    bool rated = search->trail->rater != NULL;
    float weight = rated ? WEIGHT_OF_ORDER : 1;
    struct sequels sequels = sequels_list(&scratch, search->board, search->subject, &runs, step.tier);
    EACH (sequel, &sequels) {
        if (!board_room_beside(search->board, &search->subject->grid, &runs, sequel->offset) ||
            sequel->offset == runs_offset(&step.attempt->runs, step.cut))
            continue;
        /* A piece near by may seem to go on from a twin's block before it. Only a decoder can tell. */
        if (carver_flows_into(search->subject->carver, search->board->source, sequel->offset)) {
            if (!search->trail->judge || step.tier > TIER_NEXT_BLOCKS)
                continue;
            sequel->cost += COST_OF_SMOOTH_CUT;
        }
        float doubt = rated ? rate(search, &runs, sequel->offset) : 0;
        search->work += sizeof step;
        if (!rated || doubt < step.bar)
            agenda_add(search->pool, &search->agenda,
                       (struct step){step.base + weight * sequel->cost + COST_OF_A_DOUBT * MAX(doubt, 0.0F),
                                     step.attempt, step.cut, sequel->offset, .rated = rated,
                                     .is_first_choice = sequel->cost < 1});
    }
    if (++step.tier < tiers_for(search, &step, rated)) {
        step.cost = step.base + weight * tier_cost(step.tier);
        agenda_add(search->pool, &search->agenda, step);
    }
}

/* The runs of a row, as far as they are open and on the grid. They may be a chain that a deletion has left.
 */
static struct runs hint_of(const struct search *search, const struct file *file)
{
    const struct grid *grid = &search->subject->grid;
    struct runs runs = {0};
    EACH (run, &file->runs) {
        bool follows = run->position == runs_end(&runs) && run->position % grid->block_size == 0 &&
                       grid_has_block_at(grid, run->offset);
        uint64_t room = follows ? board_room_beside(search->board, grid, &runs, run->offset) : 0;
        runs_add(search->pool, &runs, run->position, run->offset, MIN(room, run->length));
        if (room < run->length)
            break;
    }
    return runs;
}

static bool try_starts(struct search *search)
{
    struct subject *subject = search->subject;
    struct attempt straight = {.borne_out = true};
    struct measure measure = follow(search, &straight.runs, subject->head, NOWHERE);
    if (consider(search, straight, measure, 0))
        return true;
    EACH_OF (file, &subject->claimants) {
        struct attempt hinted = {hint_of(search, file), .borne_out = true};
        if (hinted.runs.count < 2 || hinted.runs.at[0].offset != subject->head || search->work > BUDGET)
            continue;
        measure = follow(search, &hinted.runs, runs_stop(&hinted.runs), NOWHERE);
        if (consider(search, hinted, measure, 0))
            return true;
    }
    return false;
}

static uint64_t budget_of(const struct subject *subject, enum depth depth)
{
    const struct reading *best = &subject->best;
    return (depth == DEPTH_ALL ? BUDGET : BUDGET_FOR_LIKELY) + BUDGET_FACTOR * best->measure.good +
           (best->measure.joints_decode ? BUDGET_FOR_A_JOINT * best->runs.count : 0);
}

static void search_with(struct subject *subject, const struct board *board, enum depth depth,
                        struct referee *referee)
{
    SCRATCH(scratch);
    TRAIL(trail);
    trail.block_size = subject->grid.block_size;
    if (referee)
        referee_attend(referee, &trail, board);
    struct search search = {&scratch, subject, board, depth, &trail};
    search.view = view_of_runs(&scratch, board->source, &search.walked, 0);
    search.sequel = view_of_runs(&scratch, board->source, &search.walked, 0);
    search.view.trail = search.sequel.trail = &trail;
    pool_release(subject->best.runs.at);
    subject->best = (struct reading){0};
    subject->abandoned = false;
    bool found = try_starts(&search);
    struct step step;
    while (!found && agenda_take(&search.agenda, &step) && step.cost < search.least_cost + MOST_EXTRA_COST &&
           !is_interrupted(board->source->options)) {
        subject->abandoned = search.work > budget_of(subject, depth);
        if (subject->abandoned)
            break;
        if (step.offset == NOWHERE)
            list_sequels(&search, step);
        else
            found = try_sequel(&search, &step);
    }
    subject->best.measure.complete |= subject->best.measure.may_end && !subject->abandoned;
    subject->wasted = subject->best.measure.complete ? 0 : search.work;
}

void subject_search(struct subject *subject, const struct board *board, enum depth depth)
{
    REFEREE(referee);
    search_with(subject, board, depth, &referee);
    /* A referee that refuses every frame may be unable to read this film. */
    if (referee.has_refused && !referee.has_passed && depth == DEPTH_ALL && !subject->best.measure.complete)
        search_with(subject, board, depth, NULL);
}
