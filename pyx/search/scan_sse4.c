#include "simd/isa.h"

#ifdef PVQ_X86
#include "simd/sse4.h"
#define SCANNER pvq_scan_sse4
#include "filter.h"
#include "scan.h"
#endif
