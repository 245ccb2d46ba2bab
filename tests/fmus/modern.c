/* An FMI 3 FMU, for model exchange and for co-simulation with event mode and early return.
 *
 * x[i]' = rate[i] + u[i] for n elements. When x[1] reaches 1 it falls back to 0, and the output clock
 * `overflow` ticks. At each tick of the periodic clock `tick`, `sample` takes the value of x[1]. The
 * inputs from reference 100 on come out again 100 higher. Calls in the wrong mode are errors. */

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { TIME, N, RATE, U, X, DERIVATIVE, INDICATOR, TICK, SAMPLE, OVERFLOW, MOST = 8, OK = 0, ERROR = 3 };
enum { INSTANTIATED = 1, CONFIGURATION = 2, INITIALIZATION = 4, EVENT = 8, CONTINUOUS = 16, STEP = 32 };

typedef struct {
    int mode;
    uint64_t n;
    double reals[OVERFLOW][MOST];
    bool is_ticking, may_return_early;
    _Alignas(8) char passed[16][64];
    size_t binary_size;
} Model;

#define REQUIRE(condition) if (!(condition)) return ERROR
#define TRANSITION(name, from, to) int name(Model *m) { REQUIRE(m->mode & (from)); m->mode = to; return OK; }

static Model *create(bool may_return_early) {
    Model *m = calloc(1, sizeof(Model));
    *m = (Model){.mode = INSTANTIATED, .n = 2, .may_return_early = may_return_early};
    for (int i = 0; i < MOST; i++) m->reals[RATE][i] = 1;
    return m;
}

static void compute(Model *m) {
    for (size_t i = 0; i < m->n; i++) m->reals[DERIVATIVE][i] = m->reals[RATE][i] + m->reals[U][i];
    m->reals[INDICATOR][0] = 1 - m->reals[X][0];
    if (m->is_ticking) m->reals[SAMPLE][0] = m->reals[X][0];
}

static size_t size_of(Model *m, unsigned reference) { return reference >= RATE && reference <= DERIVATIVE ? m->n : 1; }

static int copy(Model *m, unsigned reference, double *values, size_t count) {
    REQUIRE(count == size_of(m, reference));
    compute(m);
    memcpy(values, m->reals[reference], count * sizeof(double));
    return OK;
}

void *fmi3InstantiateModelExchange(void) { return create(false); }

void *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, bool visible,
                                  bool logging, bool uses_event_mode, bool may_return_early) {
    return uses_event_mode ? create(may_return_early) : NULL;
}

void fmi3FreeInstance(Model *m) { free(m); }

TRANSITION(fmi3EnterConfigurationMode, INSTANTIATED, CONFIGURATION)
TRANSITION(fmi3ExitConfigurationMode, CONFIGURATION, INSTANTIATED)
TRANSITION(fmi3EnterInitializationMode, INSTANTIATED, INITIALIZATION)
TRANSITION(fmi3ExitInitializationMode, INITIALIZATION, EVENT)
TRANSITION(fmi3EnterEventMode, CONTINUOUS | STEP, EVENT)
TRANSITION(fmi3EnterContinuousTimeMode, EVENT, CONTINUOUS)
TRANSITION(fmi3EnterStepMode, EVENT, STEP)
TRANSITION(fmi3Terminate, EVENT | CONTINUOUS | STEP, 0)

int fmi3SetTime(Model *m, double time) { return m->reals[TIME][0] = time, OK; }
int fmi3GetContinuousStates(Model *m, double *x, size_t n) { return copy(m, X, x, n); }
int fmi3GetContinuousStateDerivatives(Model *m, double *d, size_t n) { return copy(m, DERIVATIVE, d, n); }
int fmi3GetEventIndicators(Model *m, double *z, size_t n) { return copy(m, INDICATOR, z, n); }

int fmi3GetNominalsOfContinuousStates(Model *m, double *nominals, size_t n) {
    while (n--) nominals[n] = 1;
    return OK;
}

int fmi3SetContinuousStates(Model *m, const double *x, size_t n) {
    REQUIRE(m->mode == CONTINUOUS && n == m->n);
    memcpy(m->reals[X], x, n * sizeof(double));
    return OK;
}

int fmi3GetFloat64(Model *m, const unsigned *references, size_t count, double *values, size_t total) {
    for (size_t i = 0; i < count; i++) {
        size_t size = size_of(m, references[i]);
        REQUIRE(size <= total && (references[i] != SAMPLE || m->is_ticking || m->mode == INITIALIZATION));
        copy(m, references[i], values, size);
        values += size, total -= size;
    }
    return total == 0 ? OK : ERROR;
}

int fmi3SetFloat64(Model *m, const unsigned *references, size_t count, const double *values, size_t total) {
    REQUIRE(count == 1 && total == size_of(m, *references) && (*references == U || m->mode <= INITIALIZATION));
    memcpy(m->reals[*references], values, total * sizeof(double));
    return OK;
}

static int pass_in(Model *m, unsigned reference, const void *value, size_t size) {
    if (reference == N) {
        REQUIRE(m->mode == CONFIGURATION);
        return memcpy(&m->n, value, size), OK;
    }
    REQUIRE(m->mode & (INSTANTIATED | INITIALIZATION | EVENT) && size <= 64);
    return memcpy(m->passed[reference - 100], value, size), OK;
}

#define PASS(Name, Type) \
    int fmi3Set##Name(Model *m, const unsigned *r, size_t count, const Type *values, size_t total) { \
        return count == 1 ? pass_in(m, *r, values, total * sizeof(Type)) : ERROR; \
    } \
    int fmi3Get##Name(Model *m, const unsigned *r, size_t count, Type *values, size_t total) { \
        return count == 1 ? memcpy(values, m->passed[*r % 100], total * sizeof(Type)), OK : ERROR; \
    }

PASS(Float32, float)
PASS(Int8, int8_t)
PASS(UInt8, uint8_t)
PASS(Int16, int16_t)
PASS(UInt16, uint16_t)
PASS(Int32, int32_t)
PASS(UInt32, uint32_t)
PASS(Int64, int64_t)
PASS(UInt64, uint64_t)
PASS(Boolean, bool)

int fmi3SetString(Model *m, const unsigned *r, size_t count, const char **values) {
    return pass_in(m, *r, *values, strlen(*values) + 1);
}

int fmi3GetString(Model *m, const unsigned *r, size_t count, const char **values) {
    return *values = m->passed[*r % 100], OK;
}

int fmi3SetBinary(Model *m, const unsigned *r, size_t count, const size_t *sizes, const char **values) {
    return pass_in(m, *r, *values, m->binary_size = *sizes);
}

int fmi3GetBinary(Model *m, const unsigned *r, size_t count, size_t *sizes, const char **values) {
    return *sizes = m->binary_size, *values = m->passed[*r % 100], OK;
}

int fmi3SetClock(Model *m, const unsigned *reference, size_t count, const bool *is_active) {
    REQUIRE(m->mode == EVENT && *reference == TICK);
    return m->is_ticking = *is_active, OK;
}

int fmi3GetClock(Model *m, const unsigned *reference, size_t count, bool *is_active) {
    REQUIRE(m->mode == EVENT && *reference == OVERFLOW);
    return *is_active = m->reals[X][0] >= 1, OK;
}

int fmi3UpdateDiscreteStates(Model *m, bool *again, bool *terminate, bool *nominals_changed,
                             bool *states_changed, bool *has_time, double *time) {
    REQUIRE(m->mode == EVENT);
    *again = *terminate = *nominals_changed = *has_time = m->is_ticking = false;
    if ((*states_changed = m->reals[X][0] >= 1)) m->reals[X][0] = 0;
    return OK;
}

int fmi3DoStep(Model *m, double time, double step, bool is_final, bool *event, bool *terminate,
               bool *is_early, double *reached) {
    REQUIRE(m->mode == STEP && m->reals[X][0] < 1 && __builtin_fabs(time - m->reals[TIME][0]) < 1e-9);
    compute(m);
    double to_event = m->reals[INDICATOR][0] / m->reals[DERIVATIVE][0];
    *event = to_event > 0 && to_event <= step;
    *is_early = *event && m->may_return_early && to_event < step;
    if (*is_early) step = to_event;
    for (size_t i = 0; i < m->n; i++) m->reals[X][i] += step * m->reals[DERIVATIVE][i];
    if (*event) m->reals[X][0] = 1;
    *terminate = false;
    *reached = m->reals[TIME][0] = time + step;
    return OK;
}
