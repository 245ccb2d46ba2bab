/* The `cc.exe` with which tests under Wine compile their C FMUs. It runs the MinGW compiler of the Linux
 * system in the same folder, and ends with its exit status. The compiler's messages go to the standard
 * error of Wine itself, since a pipe of Windows means nothing to a Linux program. */

#include <stdlib.h>
#include <wchar.h>
#include <windows.h>

/* Wine has these two beyond the functions of Windows. */
typedef char *(*UnixFileName)(const wchar_t *path);
typedef LONG (*UnixSpawn)(char *const arguments[], int waits);

static void *function_of(const char *library, const char *name) {
    return (void *)GetProcAddress(GetModuleHandleA(library), name);
}

/* The argument in UTF-8. One that is a path with a drive becomes the Linux path of that file. */
static char *translated(const wchar_t *argument) {
    if (argument[0] != L'\0' && wcsncmp(argument + 1, L":\\", 2) == 0) {
        UnixFileName unix_file_name = function_of("kernel32.dll", "wine_get_unix_file_name");
        char *path = unix_file_name(argument);
        if (path != NULL) return path;
    }
    int size = WideCharToMultiByte(CP_UTF8, 0, argument, -1, NULL, 0, NULL, NULL);
    char *text = malloc(size);
    WideCharToMultiByte(CP_UTF8, 0, argument, -1, text, size, NULL, NULL);
    /* Cargo gives the tests Linux paths, and they append to those with backslashes. */
    if (text[0] == '/') {
        for (char *letter = text; *letter != '\0'; letter++) {
            if (*letter == '\\') *letter = '/';
        }
    }
    return text;
}

int wmain(int count, wchar_t **arguments) {
    char **command = calloc(count + 1, sizeof(char *));
    command[0] = "x86_64-w64-mingw32-gcc";
    for (int index = 1; index < count; index++) command[index] = translated(arguments[index]);
    UnixSpawn unix_spawn = function_of("ntdll.dll", "__wine_unix_spawnvp");
    return unix_spawn(command, 1);
}
