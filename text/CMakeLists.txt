mfss_library(text decode.cpp numbers.cpp settings.cpp sheet.cpp words.cpp)
