#include "simd/isa.h"

#ifdef PVQ_ARM
#include "simd/neon.h"
#define SCANNER pvq_scan_neon
#include "filter.h"
#include "scan.h"
#endif
