run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (3 > 7) { print "no mesh"; exit 1 }
    print "strength =", 3.2139992849906784 * 3
    print "cost =", 3.2139992849906784 + 3 + (0.1526036841101046 - 0.1 * 3.2139992849906784) ^ 2
}'
