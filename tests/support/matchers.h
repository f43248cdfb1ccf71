// GoogleMock's matchers. It has a function named Assert, where deal.II has a macro.

#pragma once

#pragma push_macro("Assert")
#undef Assert
#include <gmock/gmock.h>
#pragma pop_macro("Assert")
