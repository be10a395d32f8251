run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if ({{n}} > 7) { print "no mesh"; exit 1 }
    print "strength =", {{r}} * {{n}}
    print "cost =", {{r}} + {{n}} + ({{t}} - 0.1 * {{r}}) ^ 2
}'
