mfss_library(text decode.cpp numbers.cpp settings.cpp words.cpp)
