/* An FMI 2 co-simulation FMU that is written against the standard's header, as sources in an FMU are.
 *
 * x' = u + the number in the resource rate.txt. The output `reply` is the input `word` and then the
 * count of steps, which is also the output `steps`; `is_odd` says whether that is odd. It logs each
 * step that begins at a whole second. It can save its state, and turn that into bytes. */

#include <stdio.h>
#include <string.h>

#define FMI2_FUNCTION_PREFIX chatty_
#include "fmi2Functions.h"

enum { X, U };

typedef struct {
    fmi2Real reals[2], rate;
    fmi2Integer steps;
    char word[64];
} State;

typedef struct {
    State state;
    const fmi2CallbackFunctions *host;
    fmi2String name;
    char reply[96];
} Model;

static int read_rate(fmi2String resources, fmi2Real *rate) {
    const char *folder = resources + strlen("file://");
    /* On Windows a drive follows the slash. */
    if (folder[2] == ':') folder++;
    char path[4096];
    snprintf(path, sizeof path, "%s/rate.txt", folder);
    FILE *file = fopen(path, "r");
    if (file == NULL) return 0;
    int count = fscanf(file, "%lf", rate);
    fclose(file);
    return count == 1;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *host, fmi2Boolean visible, fmi2Boolean logging) {
    Model *model = host->allocateMemory(1, sizeof(Model));
    model->host = host;
    model->name = name;
    if (type == fmi2CoSimulation && strcmp(guid, "chatty") == 0 && read_rate(resources, &model->state.rate)) {
        return model;
    }
    host->logger(host->componentEnvironment, name, fmi2Error, "", "there is no rate in %s", resources);
    host->freeMemory(model);
    return NULL;
}

void fmi2FreeInstance(fmi2Component c) { ((Model *)c)->host->freeMemory(c); }
fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2Terminate(fmi2Component c) { return fmi2OK; }

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[]) {
    return count == 0 && categories == NULL ? fmi2OK : fmi2Error;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop) {
    Model *model = c;
    model->host->logger(model->host->componentEnvironment, model->name, fmi2Warning, "", "from %g to %g", start, stop);
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[]) {
    for (size_t i = 0; i < count; i++) values[i] = ((Model *)c)->state.reals[references[i]];
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[]) {
    for (size_t i = 0; i < count; i++) ((Model *)c)->state.reals[references[i]] = values[i];
    return fmi2OK;
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Integer values[]) {
    values[0] = ((Model *)c)->state.steps;
    return fmi2OK;
}

fmi2Status fmi2GetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Boolean values[]) {
    values[0] = ((Model *)c)->state.steps % 2;
    return fmi2OK;
}

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2String values[]) {
    Model *model = c;
    snprintf(model->reply, sizeof model->reply, "%s %d", model->state.word, model->state.steps);
    for (size_t i = 0; i < count; i++) values[i] = references[i] == 0 ? model->reply : model->state.word;
    return fmi2OK;
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference references[], size_t count,
                         const fmi2String values[]) {
    State *state = &((Model *)c)->state;
    snprintf(state->word, sizeof state->word, "%s", values[0]);
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean is_final) {
    Model *model = c;
    State *state = &model->state;
    state->reals[X] += (state->rate + state->reals[U]) * step;
    state->steps++;
    if (time == (int)time) {
        model->host->logger(model->host->componentEnvironment, model->name, fmi2OK, "steps",
                            "%s at %.1f: #r0# is %.3e after %zu steps", model->name, time, state->reals[X],
                            (size_t)state->steps);
    }
    return fmi2OK;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *saved) {
    return fmi2DeSerializeFMUstate(c, c, sizeof(State), saved);
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate saved) {
    memcpy(c, saved, sizeof(State));
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *saved) {
    ((Model *)c)->host->freeMemory(*saved);
    *saved = NULL;
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate saved, size_t *size) {
    *size = sizeof(State);
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate saved, fmi2Byte bytes[], size_t size) {
    memcpy(bytes, saved, size);
    return size == sizeof(State) ? fmi2OK : fmi2Error;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *saved) {
    if (size != sizeof(State)) return fmi2Error;
    *saved = memcpy(((Model *)c)->host->allocateMemory(1, size), bytes, size);
    return fmi2OK;
}
