run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (4 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.5002624398354903 * 4
    print "cost =", 0.5002624398354903 + 4 + (0.3523864806268504 - 0.1 * 0.5002624398354903) ^ 2
}'
