mfss_library(text decode.cpp numbers.cpp plus_minus.cpp settings.cpp sheet.cpp words.cpp PUBLIC mfss::base
             PRIVATE Iconv::Iconv)
