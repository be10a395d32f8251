BEGIN {
    if ({{a}} > 9) { print "no mesh"; exit 1 }
    print "mass =", {{a}} * {{t}} + {{size}}
    print "stiffness =", sqrt({{a}}) * {{t}} * {{t}} * {{size}}
}
