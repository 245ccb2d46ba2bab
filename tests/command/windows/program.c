/* A program as a model, whose output is the number of its arguments' bytes. It starts a copy of itself
 * that sleeps for ever, and writes the ids of both to the file `ids`. With HANGS, it then stops answering. */

#include <process.h>
#include <stdio.h>
#include <string.h>
#include <windows.h>

/* Waits for a call and answers it. The C runtime ends the line with "\r\n". */
static int say(const char *answer) {
    char call[4096];
    if (!fgets(call, sizeof call, stdin)) return 0;
    puts(answer);
    fflush(stdout);
    return 1;
}

int main(int count, char **arguments) {
    if (count == 2 && strcmp(arguments[1], "sleep") == 0) Sleep(INFINITE);

    char own_path[MAX_PATH];
    GetModuleFileNameA(NULL, own_path, sizeof own_path);
    HANDLE sleeper = (HANDLE)_spawnl(_P_NOWAIT, own_path, "program", "sleep", NULL);
    FILE *ids = fopen("new", "w");
    fprintf(ids, "%lu %lu", GetCurrentProcessId(), GetProcessId(sleeper));
    fclose(ids);
    MoveFileExA("new", "ids", MOVEFILE_REPLACE_EXISTING);

    int bytes = 0;
    for (int index = 1; index < count; index++) bytes += strlen(arguments[index]);
    char answer[64];
    sprintf(answer, "{\"next\":2,\"values\":{\"out\":%d}}", bytes);
    say("{\"protocol\":1,\"outputs\":[{\"name\":\"out\"}]}");
    say(answer);
#ifdef HANGS
    Sleep(INFINITE);
#endif
    while (say("{\"next\":null}")) {}
    return 0;
}
