/* Stands in for bcryptprimitives.dll, which Wine 8 lacks. Every Rust program takes its random numbers from it. */

#include <windows.h>
/* This needs windows.h before it. */
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *bytes, SIZE_T count) {
    return count <= MAXDWORD && RtlGenRandom(bytes, (ULONG)count);
}
