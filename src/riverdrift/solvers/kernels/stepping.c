/* Steps of ARS(2,2,2) for M du/dt = L u + s + E(u). `stepping.py` says what the arrays hold.
 *
 *     (M − γ Δt L) y = M u + γ Δt (E(u) + s)
 *     (M − γ Δt L) v = M u + (1 − γ)/γ M (y − u) + Δt ((δ − 1 + γ) E(u) + (1 − δ) E(y) + γ s)
 *
 * Here u is `old`, y is `stage` and v is `new`, with γ = 1 − √½ and δ = 1 − 1/2γ.
 */

#define GAMMA (1 - M_SQRT1_2)
#define DELTA (1 - 1 / (2 * GAMMA))
#define UNDERFLOW 1e-290 /* Nearer to zero than this, arithmetic keeps neither digits nor sign. */
#define NOISE 1e-3       /* Changes are judged against themselves plus this share of the state, times the tolerance. */
#define TRACE 1e-6       /* A group with less than this share of its family is not judged. */
#define SETTLED 1e-11    /* A step that changes no value by more than this share of itself is at a fixed point. */
#define SHORTEST_FOR_ACCURACY 0x1p-26 /* Shares of the longest step. */
#define SHORTEST 0x1p-60

enum { CHUNK = 256 };                 /* Nodes whose rates are worked out at a time. */
enum { RATES = 1, LINEAR = 2 };       /* What `refresh` is asked for. */
enum { FAILED, DONE, CANNOT_GO_ON };

typedef struct {
    int64_t patience, comfortable, steps;
    double step, time, strain, allowance;
} Progress;

typedef struct {
    int64_t field, source, entry, sign;
} Term;

typedef struct {
    int64_t fields, nodes, groups, terms, entries, linear_entries, autonomous, adaptive;
    double longest, tolerance, factorised_step, since;
    const int64_t *group, *family;
    const Term *term;
    const double *mass, *weights, *linear_weights, *source, *supply;
    const double *source_rise, *supply_rise; /* Per time from `since`, if they ramp. */
    const double *const *coefficients;
    double *state, *ledger, *buffers;
    void (*rates)(int64_t first, int64_t count, int64_t nodes, const double *state, const double *const *, double *);
    int (*refresh)(double time, int64_t what);
    int (*factorise)(double step);
    int (*solve)(void *solver, const double *given, double *found);
    void *solver;
    Sum sum;
} System;

/* One attempt at a step. */
typedef struct {
    double length, *old, *stage, *new, *given, *early, *rates;
    double *entries; /* What it adds to the ledger, per time. */
    double error, allowed;
    int negative, moving;
} Step;

static inline int64_t least(int64_t one, int64_t other) { return one < other ? one : other; }

/* Δt E(u) on a chunk of one field, from the rates per head of its terms. `share` of each goes in the ledger. */
static inline void explicit_change(const System *system, Step *step, int64_t field, int64_t at, int64_t count,
                                   const double *state, double share, double *restrict change) {
    for (int64_t i = 0; i < count; i++) change[i] = 0;
    for (int64_t index = 0; index < system->terms; index++) {
        Term term = system->term[index];
        if (term.field != field) continue;
        int64_t from = at + (term.source - field) * system->nodes;
        const double *restrict rate = step->rates + index * CHUNK, *restrict density = state + from;
        const double *restrict weights = system->weights + from, *restrict mass = system->mass + from;
        double counted = 0, factor = term.sign * step->length;
#pragma omp simd reduction(+ : counted)
        for (int64_t i = 0; i < count; i++) {
            counted += weights[i] * density[i] * rate[i];
            change[i] += factor * mass[i] * density[i] * rate[i];
        }
        step->entries[term.entry * system->fields + field] += share * counted;
    }
}

static void first_right_side(const System *system, Step *step) {
    for (int64_t first = 0; first < system->nodes; first += CHUNK) {
        int64_t count = least(CHUNK, system->nodes - first);
        system->rates(first, count, system->nodes, step->old, system->coefficients, step->rates);
        for (int64_t field = 0, at = first; field < system->fields; field++, at += system->nodes) {
            explicit_change(system, step, field, at, count, step->old, DELTA, step->early + at);
#pragma omp simd
            for (int64_t i = at; i < at + count; i++)
                step->given[i] = system->mass[i] * step->old[i] + GAMMA * step->early[i];
        }
    }
}

/* It also leaves in `early` the most that each new value can be: too long a step turns a rapid loss into a gain,
 * which is as wrong as a negative value. */
static void second_right_side(const System *system, Step *step) {
    double late[CHUNK];
    for (int64_t first = 0; first < system->nodes; first += CHUNK) {
        int64_t count = least(CHUNK, system->nodes - first);
        system->rates(first, count, system->nodes, step->stage, system->coefficients, step->rates);
        for (int64_t field = 0, at = first; field < system->fields; field++, at += system->nodes) {
            explicit_change(system, step, field, at, count, step->stage, 1 - DELTA, late);
#pragma omp simd
            for (int64_t i = at; i < at + count; i++) {
                double mass = system->mass[i], old = step->old[i], early = step->early[i];
                double explicit_part = DELTA * early + (1 - DELTA) * late[i - at];
                double implicit_part = (1 - GAMMA) / GAMMA * mass * (step->stage[i] - old) - (1 - GAMMA) * early;
                step->given[i] = mass * old + implicit_part + explicit_part;
                int reversed = (early < -0.5 * mass * old) & (explicit_part > -0.1 * mass * old);
                step->early[i] = reversed ? 0.7 * old : INFINITY;
            }
        }
    }
}

/* Put `share` of what L and s do to `state` in the ledger, and `other_share` of what they do to `other`. */
static void count_linear(const System *system, Step *step, double share, const double *state, double other_share,
                         const double *other) {
    int64_t fields = system->fields, nodes = system->nodes;
    for (int64_t row = 0; row < system->linear_entries * fields; row++) {
        const double *weights = system->linear_weights + row * nodes;
        int64_t at = row % fields * nodes;
        double counted = 0;
#pragma omp simd reduction(+ : counted)
        for (int64_t i = 0; i < nodes; i++)
            counted += weights[i] * (share * state[at + i] + other_share * other[at + i]);
        step->entries[row] += counted;
    }
    for (int64_t row = 0; system->supply && row < system->entries * fields; row++)
        step->entries[row] += (share + other_share) * system->supply[row];
}

static int solve_stage(System *system, Step *step, double time, double share, double *found) {
    if (system->factorised_step != step->length && !system->factorise(step->length)) return 0;
    system->factorised_step = step->length;
    for (int64_t i = 0; system->source && i < system->fields * system->nodes; i++)
        step->given[i] += GAMMA * step->length * system->source[i];
    if (system->source_rise) { /* `share` of it goes in the ledger. */
        double elapsed = time - system->since;
        for (int64_t i = 0; i < system->fields * system->nodes; i++)
            step->given[i] += GAMMA * step->length * fmax(elapsed * system->source_rise[i], -system->source[i]);
        for (int64_t row = 0; row < system->entries * system->fields; row++)
            step->entries[row] += share * elapsed * system->supply_rise[row];
    }
    return system->solve(system->solver, step->given, found);
}

static int refreshed(System *system, double time, int64_t what) {
    return system->autonomous || system->refresh(time, what);
}

static int attempt(System *system, Step *step, double time) {
    double inside = 1e-9 * step->length + 1e-11 * time; /* A coefficient may jump at either end of a step. */
    memset(step->entries, 0, system->entries * system->fields * sizeof(double));
    if (!refreshed(system, time + inside, RATES)) return 0;
    first_right_side(system, step);
    double middle = time + GAMMA * step->length, end = time + step->length - inside;
    if (!refreshed(system, middle, RATES | LINEAR) || !solve_stage(system, step, middle, 1 - GAMMA, step->stage)) return 0;
    second_right_side(system, step);
    if (!system->autonomous) count_linear(system, step, 1 - GAMMA, step->stage, 0, step->stage);
    if (!refreshed(system, end, LINEAR) || !solve_stage(system, step, end, GAMMA, step->new)) return 0;
    count_linear(system, step, GAMMA, step->new, system->autonomous ? 1 - GAMMA : 0, step->stage);
    return 1;
}

/* The error of a step is how far its end is from the first stage's straight line. It is judged group by group,
 * against how far the step went. */
static int judge(const System *system, Step *step) {
    enum { BEND, CHANGE, SIZE, MEASURES };
    double sums[MEASURES * system->groups + 2], *flags = sums + MEASURES * system->groups;
    memset(sums, 0, sizeof sums);
    for (int64_t field = 0; field < system->fields; field++) {
        double bend = 0, change = 0, size = 0, wrong = 0, moving = 0;
        int64_t at = field * system->nodes, nodes = system->nodes;
        const double *restrict old = step->old + at, *restrict stage = step->stage + at;
        const double *restrict most = step->early + at, *restrict weights = system->weights + at;
        double *restrict new = step->new + at;
#pragma omp simd reduction(+ : bend, change, size, wrong, moving)
        for (int64_t i = 0; i < nodes; i++) {
            double value = fabs(new[i]) < UNDERFLOW ? 0 : new[i], moved = value - old[i];
            new[i] = value;
            bend += weights[i] * fabs(moved - (stage[i] - old[i]) * (1 / GAMMA));
            change += weights[i] * fabs(moved);
            size += weights[i] * value;
            wrong += (value >= 0 ? 0.0 : 1.0) + (value <= most[i] ? 0.0 : 1.0);
            moving += fabs(moved) > SETTLED * value ? 1.0 : 0.0;
        }
        double *own = sums + MEASURES * system->group[field];
        own[BEND] += bend, own[CHANGE] += change, own[SIZE] += size;
        flags[0] += wrong, flags[1] += moving;
    }
    if (system->sum && !system->sum(sums, MEASURES * system->groups + 2)) return 0;
    step->negative = flags[0] > 0, step->moving = flags[1] > 0;
    step->error = 0, step->allowed = 1e-300;
    for (int64_t field = 0; field < system->fields; field++) {
        const double *own = sums + MEASURES * system->group[field];
        double largest = 0;
        for (int64_t kin = 0; kin < system->fields; kin++)
            if (system->family[kin] == system->family[field])
                largest = fmax(largest, sums[MEASURES * system->group[kin] + SIZE]);
        step->negative |= !(own[BEND] + own[CHANGE] + own[SIZE] < 1e300);
        if (step->negative || own[SIZE] <= fmax(1e20 * UNDERFLOW, TRACE * largest)) continue;
        double error = own[BEND] / own[SIZE];
        double allowed = system->tolerance * (own[CHANGE] / own[SIZE] + NOISE * system->tolerance);
        if (error / allowed > step->error / step->allowed) step->error = error, step->allowed = allowed;
    }
    return 1;
}

/* A new step size costs a factorisation, so a longer one waits for an even number of steps that can repay it. */
static void consider_lengthening(const System *system, Progress *progress, double length, double excess, double left) {
    progress->comfortable = excess < 0.45 && length > 0.49 * progress->step ? progress->comfortable + 1 : 0;
    int worthwhile = left == 1 || (fmod(left, 2) == 1 && left > 12);
    if (progress->comfortable >= progress->patience && progress->step < system->longest && worthwhile) {
        progress->step *= 2, progress->comfortable = 0;
        progress->patience = progress->patience > 1 ? progress->patience * 3 / 4 : 1;
    }
}

/* One step towards `until`, or all the way there if nothing changes any more. */
static int take_step(System *system, Progress *progress, Step *step, double until, double at_most) {
    double planned = progress->step, steps_left, excess;
    for (;;) {
        steps_left = fmax(ceil((until - progress->time) / fmin(progress->step, at_most) - 1e-6), 1);
        step->length = (until - progress->time) / steps_left;
        if (fabs(step->length - system->factorised_step) < 1e-7 * step->length) step->length = system->factorised_step;
        if (!attempt(system, step, progress->time) || !judge(system, step)) return FAILED;
        int judged = system->adaptive && step->length > SHORTEST_FOR_ACCURACY * system->longest;
        excess = judged ? step->error / step->allowed : 0;
        if (!step->negative && excess <= 1) break;
        double shorter = step->length * (step->negative ? 0.99 : fmin(fmax(1.9 / excess, 1.0 / 16), 0.99));
        while (progress->step > shorter) progress->step /= 2;
        if (progress->step < fmax(SHORTEST * system->longest, 1e-15 * progress->time)) return CANNOT_GO_ON;
    }
    if (progress->step < planned)
        progress->comfortable = 0, progress->patience = least(2 * progress->patience + 1, 256);
    double span = step->length;
    int is_settled = !step->moving && system->autonomous && !system->source_rise;
    if (is_settled && steps_left * SETTLED < 1e-6) span *= steps_left, steps_left = 1;
    for (int64_t row = 0; row < system->entries * system->fields; row++)
        system->ledger[row] += span * step->entries[row];
    progress->time = steps_left == 1 ? until : progress->time + step->length;
    progress->steps++, progress->strain += step->error, progress->allowance += step->allowed;
    consider_lengthening(system, progress, step->length, excess, steps_left);
    return DONE;
}

int advance(System *system, Progress *progress, double until, double at_most, int64_t most_steps) {
    int64_t size = system->fields * system->nodes;
    double *buffers = system->buffers;
    Step step = {.old = system->state, .stage = buffers, .new = buffers + size, .given = buffers + 2 * size,
                 .early = buffers + 3 * size, .rates = buffers + 4 * size};
    step.entries = step.rates + system->terms * CHUNK;
    unsigned before = flush_subnormals();
    int outcome = DONE;
    for (int64_t taken = 0; taken < most_steps && progress->time < until; taken++) {
        if ((outcome = take_step(system, progress, &step, until, at_most)) != DONE) break;
        double *spare = step.old;
        step.old = step.new, step.new = spare;
    }
    if (step.old != system->state) memcpy(system->state, step.old, size * sizeof(double));
    restore_subnormals(before);
    return outcome;
}
