BEGIN { for (t = 0; t < 4; t++) print t, {{a}} * exp({{b}} * t / 3) }
