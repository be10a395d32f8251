BEGIN {
    if ({{n}} > 7) { print "no mesh"; exit 1 }
    print "kind = {{kind}}"
    print "strength =", {{r}} * {{n}}
    print "cost =", {{r}} + {{n}} + ("{{kind}}" == "ribbed")
}
